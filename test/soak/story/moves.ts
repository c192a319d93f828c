import type { Membership, Model, ModelDevice, ModelRoom } from "./model.js";
import type { Step } from "./story.js";

export interface Dice {
  pick<T>(choices: readonly T[]): T;
  chance(probability: number): boolean;
}

/** Who acts next, and where. `device` is missing when the user acts from another client. */
export interface Turn extends Dice {
  readonly model: Model;
  readonly user: string;
  readonly device?: ModelDevice;
  readonly room: ModelRoom;
}

/** Gives a step's details and updates the model, or gives nothing if the step makes no sense now. */
export type Move = (turn: Turn) => Partial<Step> | false | undefined;

const MOST_ROOMS = 4;
const MOST_DEVICES = 2;

const isOurs = ({ device }: Turn) => device !== undefined && device.on !== "js-sdk";
const ours =
  (move: Move): Move =>
  (turn) =>
    isOurs(turn) && turn.device.isOn && move(turn);
const elsewhere =
  (move: Move): Move =>
  (turn) => {
    const details = move(turn);
    return details && { ...details, by: turn.user };
  };
const inRoom =
  (details: Move = () => ({})): Move =>
  (turn) => {
    const more = turn.room.members.get(turn.user) === "join" && details(turn);
    return more && { room: turn.room.name, ...more };
  };
const onItem = ours(inRoom(({ pick }) => ({ back: pick([0, 0, 1, 2, 5, 30]) })));

/** A device that is off or not ours does not keep its user from acting. */
const anyClient =
  (move: Move): Move =>
  (turn) => {
    const details = move(turn);
    return details && { ...details, ...(!(isOurs(turn) && turn.device.isOn) && { by: turn.user }) };
  };

/** Ours, matrix-js-sdk, or now and then the bare API. */
const anySender =
  (move: Move): Move =>
  (turn) =>
    (turn.device?.isOn && turn.chance(0.7) ? move : elsewhere(move))(turn);
const newPoll: Move = ({ room, pick, chance }) => {
  room.hasPoll = true;
  return { count: pick([1, 2]), undisclosed: chance(0.2) };
};
const onPoll = (details: Move = () => ({})) =>
  anySender(inRoom((turn) => turn.room.hasPoll && { back: turn.pick([0, 0, 0, 1, 5]), ...details(turn) }));

const moderate = (from: Membership[], to: Membership): Move =>
  anyClient(
    inRoom(({ model, user, room, pick }) => {
      const whom = pick(model.usersIn(room, ...from).filter((other) => other !== user));
      if (!whom || (to !== "invite" && user !== room.creator)) return false;
      room.members.set(whom, to);
      return { whom };
    }),
  );

const addDevice =
  (most: number): Move =>
  (turn) => {
    const { model, user, pick } = turn;
    if (!isOurs(turn) || model.devicesOf(user).length >= most) return false;
    const { name, on } = model.addDevice(user, pick(["memory", "fake-indexeddb"] as const));
    return { by: name, on };
  };

/** Each step, by subject, with how often it is tried. A story leaves some subjects out and dwells on others. */
export const MOVES: Record<string, Record<string, [weight: number, move: Move]>> = {
  talk: {
    say: [16, (turn) => turn.device?.isOn && inRoom()(turn)],
    catchUp: [4, ours(() => ({}))],
  },
  relations: {
    mention: [1, ours(inRoom(({ model, pick }) => ({ whom: pick(model.users) })))],
    reply: [1, onItem],
    replyInThread: [3, onItem],
    edit: [3, onItem],
    react: [3, onItem],
    redact: [3, onItem],
    attach: [1, ours(inRoom())],
  },
  polls: {
    poll: [3, anySender(inRoom((turn) => (!turn.room.hasPoll || turn.chance(0.3)) && newPoll(turn)))],
    pollInThread: [1, ours(inRoom((turn) => ({ back: turn.pick([0, 1, 5]), ...newPoll(turn) })))],
    vote: [8, onPoll(({ pick }) => ({ answers: pick([[0], [1], [2], [0, 1], [2, 1, 0], [], [0, 9]]) }))],
    redactVote: [2, anySender(inRoom(({ room }) => room.hasPoll && {}))],
    editPoll: [2, onPoll()],
    endPoll: [2, onPoll()],
    redactPoll: [1, (turn) => turn.chance(0.3) && onPoll()(turn)],
  },
  drafts: {
    draft: [2, ours(inRoom())],
    draftInThread: [1, onItem],
    draftReply: [1, onItem],
    clearDraft: [1, ours(({ pick }) => ({ back: pick([0, 1]) }))],
  },
  reading: {
    page: [2, ours(inRoom())],
    jump: [2, onItem],
    openThread: [2, onItem],
    markRead: [2, ours(inRoom())],
  },
  traffic: {
    // A sync brings 20 events of a room, so more than that leave a gap.
    chatter: [4, elsewhere(inRoom(({ pick }) => ({ count: pick([3, 22]) })))],
    setTopic: [1, anyClient(inRoom())],
    rename: [1, elsewhere(() => ({}))],
  },
  membership: {
    join: [
      10,
      anyClient(({ user, room }) => {
        const now = room.members.get(user) ?? "leave";
        if (now !== "invite" && (now !== "leave" || room.isPrivate)) return false;
        room.members.set(user, "join");
        return { room: room.name };
      }),
    ],
    leave: [
      4,
      anyClient(({ model, user, room }) => {
        if (user === room.creator || !model.usersIn(room, "join", "invite").includes(user)) return false;
        room.members.set(user, "leave");
        return { room: room.name };
      }),
    ],
    invite: [4, moderate(["leave"], "invite")],
    kick: [4, moderate(["join", "invite"], "leave")],
    ban: [3, moderate(["join"], "ban")],
    unban: [8, moderate(["ban"], "leave")],
  },
  rooms: {
    create: [
      2,
      ours(({ model, user, chance }) => {
        if (model.rooms.length >= MOST_ROOMS) return false;
        const { name, isPrivate, isEncrypted } = model.addRoom(user, chance(0.25), chance(0.5));
        return { room: name, private: isPrivate, encrypted: isEncrypted, history: chance(0.8) ? "shared" : "joined" };
      }),
    ],
    encrypt: [3, anyClient(inRoom(({ room }) => !room.isEncrypted && (room.isEncrypted = true) && {}))],
    upgrade: [
      1,
      ours(
        inRoom(({ model, user, room }) => {
          if (user !== room.creator || room.isReplaced || model.rooms.length >= MOST_ROOMS) return false;
          room.isReplaced = true;
          const successor = model.addRoom(user, room.isPrivate, room.isEncrypted);
          for (const banned of model.usersIn(room, "ban")) successor.members.set(banned, "ban");
          return { successor: successor.name };
        }),
      ),
    ],
  },
  ignoring: {
    ignore: [
      1,
      ours(({ model, user, pick }) => {
        const whom = pick(model.users.filter((other) => other !== user));
        return !model.ignoring.has(`${user} ${whom}`) && model.ignoring.add(`${user} ${whom}`) && { whom };
      }),
    ],
    unignore: [
      2,
      ours(({ model, user }) => {
        const whom = model.users.find((other) => model.ignoring.delete(`${user} ${other}`));
        return whom !== undefined && { whom };
      }),
    ],
  },
  account: {
    setUpRecovery: [
      3,
      ours(
        ({ model, user, device }) =>
          device.isTrusted && !model.withRecovery.has(user) && model.withRecovery.add(user) && {},
      ),
    ],
    signIn: [2, addDevice(MOST_DEVICES)],
    recover: [
      10,
      ours(
        ({ model, user, device }) =>
          !device.isTrusted && model.withRecovery.has(user) && (device.isTrusted = true) && {},
      ),
    ],
    changePassword: [
      1,
      ours(({ model, user, device }) => {
        model.devices = model.devices.filter((other) => other === device || other.user !== user);
        return {};
      }),
    ],
  },
  absence: {
    switchOff: [4, ours(({ device }) => ((device.isOn = false), {}))],
    switchOn: [2, ({ device }) => device?.isOn === false && (device.isOn = true) && {}],
  },
  // Each of these begins a head start.
  arriving: {
    signInSlowly: [
      2,
      (turn) => {
        const details = addDevice(MOST_DEVICES + 1)(turn);
        return details && { ...details, seconds: turn.pick([4, 7]) };
      },
    ],
    comeBack: [3, (turn) => isOurs(turn) && (turn.device.isOn = true) && { seconds: turn.pick([4, 7]) }],
  },
  conditions: {
    holdSync: [4, ours(({ pick }) => ({ seconds: pick([2, 7, 12]) }))],
    cutOff: [1, ours(({ pick }) => ({ seconds: pick([1, 3]) }))],
    openTab: [2, ours(() => ({}))],
    killTab: [2, ours(() => ({}))],
  },
};

/** What happens during a head start, beside the story's other steps. */
export const HEAD_START_MOVES: (typeof MOVES)[string] = {
  say: [6, MOVES.talk.say[1]],
  vote: [2, MOVES.polls.vote[1]],
  draft: [1, MOVES.drafts.draft[1]],
  page: [4, MOVES.reading.page[1]],
  chatter: [2, MOVES.traffic.chatter[1]],
  encrypt: [1, elsewhere(MOVES.rooms.encrypt[1])],
  openTab: [1, MOVES.conditions.openTab[1]],
  spoilSlidingSync: [2, ours(({ pick }) => ({ count: pick([1, 3]) }))],
  awaitOutbox: [1, ours(inRoom(({ room }) => !room.isEncrypted && {}))],
  releaseSync: [1, ours(() => ({}))],
};
