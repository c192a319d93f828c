import fc from "fast-check";
import { Model } from "./model.js";
import { HEAD_START_MOVES, MOVES, type Dice, type Turn } from "./moves.js";
import type { Step, Story } from "./story.js";

const LENGTHS = [40, 80, 160];
const REPEATABLE = ["say", "edit", "react", "replyInThread", "redact", "page", "killTab", "draft"];
const USERS = ["ada", "bob", "cy"];
/** Uses matrix-js-sdk, in the stories that have a browser. */
const PEER = "dee";

/** What a run can fix for all its stories. */
export interface Setting {
  readonly server?: Story["server"];
  readonly hasBrowsers?: boolean;
  /** How many steps follow the opening. */
  readonly length?: number;
  readonly syncDelayMs?: number;
}

export class Stories extends fc.Arbitrary<Story> {
  constructor(readonly setting: Setting = {}) {
    super();
  }

  generate(random: fc.Random): fc.Value<Story> {
    const dice: Dice = {
      pick: (choices) => choices[random.nextInt(0, Math.max(0, choices.length - 1))],
      chance: (probability) => random.nextDouble() < probability,
    };
    const drawn = {
      server: dice.pick(["state-after", "state-after", "state", "state", "oauth"] as const),
      hasBrowsers: dice.chance(0.15),
      length: dice.pick(LENGTHS),
    };
    const { server, hasBrowsers, length } = { ...drawn, ...this.setting };
    const faultRate = dice.pick([0, 0.2, 0.3, 0.4, 0.4]);
    const story = { seed: random.nextInt(1, 2 ** 30), server, faultRate, killRate: dice.pick([0, 0.01, 0.03]) };
    const steps = plot(dice, hasBrowsers, length);
    const syncDelayMs = this.setting.syncDelayMs ?? dice.pick([0, 0, 8000]);
    return new fc.Value({ ...story, syncDelayMs, steps }, undefined);
  }

  canShrinkWithoutContext(value: unknown): value is Story {
    return typeof value === "object" && value !== null && "steps" in value;
  }

  /** Delta debugging. The context is where the last cut was, so that the search goes on from there. */
  shrink(story: Story, context: unknown): fc.Stream<fc.Value<Story>> {
    return fc.stream(smaller(story, context as Cut | undefined));
  }
}

interface Cut {
  readonly size: number;
  readonly end: number;
}

function* smaller(story: Story, last: Cut | undefined) {
  const { steps } = story;
  if (!last && story.faultRate + story.killRate > 0)
    yield new fc.Value({ ...story, faultRate: 0, killRate: 0 }, undefined);
  if (!last && story.syncDelayMs) yield new fc.Value({ ...story, syncDelayMs: 0 }, undefined);
  for (let size = last?.size ?? Math.ceil(steps.length / 4); size >= 1; size >>= 1) {
    // From the end, since earlier steps are what later ones need.
    for (let end = size === last?.size ? last.end : steps.length; end > 0; end -= size) {
      const start = Math.max(0, end - size);
      yield new fc.Value({ ...story, steps: steps.toSpliced(start, end - start) }, { size, end: start });
    }
  }
}

function plot(dice: Dice, hasBrowsers: boolean, length: number): Step[] {
  const model = new Model(hasBrowsers ? [...USERS, PEER] : USERS);
  const steps = opening(model, dice, hasBrowsers);
  // Swarm testing: a story that dwells on a few subjects reaches states that an even mix never does.
  const deck = Object.entries(MOVES).flatMap(([subject, moves]) => {
    const emphasis = ["talk", "arriving"].includes(subject) ? 1 : dice.pick([0, 1, 1, 3]);
    return cardsOf(moves, emphasis);
  });
  const headStartDeck = cardsOf(HEAD_START_MOVES, 1);
  /** How many more steps stay with a device that has just arrived. */
  let early = 0;
  let [device, room] = [model.devices[0], model.rooms[0]];
  for (const end = steps.length + length; steps.length < end;) {
    // People do several things in a row, in one place.
    const isEarly = early-- > 0;
    if ((!isEarly && dice.chance(0.4)) || !model.devices.includes(device)) device = dice.pick(model.devices);
    if (dice.chance(0.15)) room = dice.pick(model.rooms);
    const turn: Turn = { ...dice, model, room, user: device.user, device };
    for (let tries = 0; tries < 8; tries++) {
      const { name, move } = dice.pick(isEarly && dice.chance(0.6) ? headStartDeck : deck);
      const details = move(turn);
      if (!details) continue;
      steps.push({ do: name, by: device.name, ...details });
      if (name in MOVES.arriving) {
        device = model.devices.find((one) => one.name === steps.at(-1).by);
        early = dice.pick([3, 6, 10]);
      }
      // A second edit, reaction or kill finds what the first left behind.
      if (REPEATABLE.includes(name) && dice.chance(0.3)) steps.push(steps.at(-1));
      room = model.rooms.find(({ name }) => name === (details.successor ?? details.room)) ?? room;
      break;
    }
  }
  return steps;
}

const cardsOf = (moves: (typeof MOVES)[string], emphasis: number) =>
  Object.entries(moves).flatMap(([name, [weight, move]]) => Array(weight * emphasis).fill({ name, move }));

/** Everyone signs in, and meets in a room or two. */
function opening(model: Model, { pick, chance }: Dice, hasBrowsers: boolean): Step[] {
  const steps: Step[] = [];
  const inBrowser = hasBrowsers && pick(USERS);
  for (const user of model.users) {
    const usual =
      user === PEER ? "js-sdk" : user === inBrowser ? "chromium" : pick(["memory", "fake-indexeddb"] as const);
    // A process of its own costs much more, so a story has at most one.
    const on = usual === "fake-indexeddb" && user === USERS[0] ? "disk" : usual;
    steps.push({ do: "signIn", by: model.addDevice(user, on).name, on });
    if (user === PEER || chance(0.7)) continue;
    model.withRecovery.add(user);
    const second = Object.assign(model.addDevice(user, "memory"), { isTrusted: true });
    steps.push(
      { do: "setUpRecovery", by: `${user}1` },
      { do: "signIn", by: second.name, on: second.on },
      { do: "recover", by: second.name },
    );
  }
  for (const encrypted of pick([[false], [true], [false, true]])) {
    const room = model.addRoom(pick(USERS), false, encrypted);
    steps.push({ do: "create", by: `${room.creator}1`, room: room.name, encrypted });
    for (const user of model.usersIn(room, "leave")) {
      room.members.set(user, "join");
      steps.push({ do: "join", by: user, room: room.name });
    }
  }
  return steps;
}
