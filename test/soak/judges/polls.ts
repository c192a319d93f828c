import { isDeepStrictEqual } from "node:util";
import { expect } from "vitest";
import type { Device } from "../devices/device.js";
import type { World } from "../world.js";
import { keysOf } from "./keys.js";
import { choicesOf, RESPONSE, START, tally, type PollEvent } from "./tally.js";
import type { Case } from "./timeline.js";
import { isRedacted, relationOf, type History } from "./truth.js";

/** Each event that a device may or may not have doubles the tallies to try. */
const MOST_DOUBTS = 12;

const isSealed = (event) => event.type === "m.room.encrypted";

function pollsIn(history: History, roomId: string) {
  const events = history.eventsIn(roomId);
  const isPoll = (event) =>
    history.sendOf(event)?.kind === "poll" ||
    (event.type === START && !history.sendOf(event) && relationOf(event).rel_type !== "m.replace");
  const bearsOn = (start, event) =>
    relationOf(event).event_id === start.event_id && ["m.reference", "m.replace"].includes(relationOf(event).rel_type);
  return events.filter(isPoll).map((start) => ({ start, related: events.filter((event) => bearsOn(start, event)) }));
}

/** Decrypts the polls' events in the bare crypto library, with the keys of as many devices as that takes. */
export async function openPolls(world: World, history: History, devices: Device[]): Promise<void> {
  let sealed = [...world.roomIds.values()]
    .flatMap((roomId) => pollsIn(history, roomId))
    .flatMap(({ start, related }) => [start, ...related])
    .filter((event) => isSealed(event) && !isRedacted(event));
  const isSender = (device: Device) => sealed.some((event) => history.sendOf(event)?.device === device);
  for (const device of devices.toSorted((a, b) => Number(isSender(b)) - Number(isSender(a)))) {
    if (sealed.length === 0) return;
    const { decrypt, close } = await keysOf(device);
    for (const event of sealed) history.opened.set(event.event_id, await decrypt(event));
    sealed = sealed.filter((event) => !history.opened.get(event.event_id));
    close();
  }
  const lost = sealed.filter((event) => devices.includes(history.sendOf(event)?.device));
  expect(lost, "what not even its sender can decrypt").toEqual([]);
}

function open(history: History, event): PollEvent | undefined {
  const { sender, origin_server_ts: time } = event;
  const { type, content } = (isSealed(event) ? history.opened.get(event.event_id) : event) ?? {};
  return type && { type, content, sender, time, relation: relationOf(event).rel_type, wasEncrypted: isSealed(event) };
}

/** The tallies go by the server's events, and would agree on a vote that was sent wrongly. */
export function expectVotesAsCast(world: World, history: History): void {
  for (const send of world.sends.filter(({ kind }) => kind === "vote")) {
    const event = history.eventOf(send);
    const opened = event && !isRedacted(event) && open(history, event);
    if (!opened) continue;
    expect([relationOf(event).event_id, choicesOf(opened)], `the vote that ${send.device.name} sent`).toEqual([
      send.device.tap.accepted.get(send.target) ?? send.target,
      send.answerIds,
    ]);
  }
}

/** Each poll that the user may see shows a tally that the server's events give. */
export async function expectPolls(judged: Case): Promise<void> {
  const { world, history, device, app, room } = judged;
  for (const poll of pollsIn(history, room.id)) {
    const { event_id: eventId } = poll.start;
    const possible = possibleTallies(judged, poll);
    if (!possible) world.countOnce("polls that could not be judged", device.name + eventId);
    if (!possible) continue;
    const send = history.sendOf(poll.start);
    for (const { poll: value, error, wasWatched } of await app.polls(room.id, eventId, send?.key)) {
      const what = `the poll ${send?.text ?? eventId} on ${device.name}`;
      const { unreadable, ...rest } = value ?? {};
      const shown = value && rest;
      expect(shown, what).toEqual(possible.some((one) => isDeepStrictEqual(one, shown)) ? shown : possible[0]);
      if (value) expect(error, `why ${what} has not loaded`).toBeUndefined();
      if (possible.length > 1) continue;
      expect(unreadable ?? 0, `the unreadable votes of ${what}`).toBe(0);
      const how = wasWatched ? "that was watched" : "that is opened late";
      if (value?.voters) world.countOnce(`checks: the exact tally of a poll ${how}`, device.name + eventId);
    }
  }
}

/** One tally, unless the device may lack some events or their keys. Nothing, if the server no longer has the facts. */
function possibleTallies({ history, device, room, truth, reading }: Case, { start, related }) {
  const { userId, everIgnored } = device.account;
  const isHeard = ({ sender }) => !truth.ignored.includes(sender);
  // What someone sent while they were ignored, or while the user was away, may never have been delivered.
  const isDelivered = ({ event_id: id, sender }) =>
    !everIgnored.has(sender) && room.events.some(({ event_id }) => event_id === id);
  const isReadable = (event) => !isSealed(event) || (history.sendOf(event) && reading(history.sendOf(event)));
  const isSure = (event) => isDelivered(event) && isReadable(event);
  const mayLinger = (event) => isRedacted(event) && isHeard(event) && !isDelivered(event.unsigned.redacted_because);
  const mayBeVote = (event) =>
    [RESPONSE, "m.poll.response"].includes(event.type) ||
    (isSealed(event) && (history.sendOf(event)?.kind ?? "vote") === "vote");

  if (!isHeard(start)) return [undefined];
  if (isRedacted(start)) return mayLinger(start) ? undefined : [undefined];
  const heard = related.filter(isHeard);
  const doubts = heard.filter((event) => !isSure(event));
  if (doubts.length > MOST_DOUBTS || ![start, ...heard].every((event) => open(history, event))) return undefined;
  if (history.eventsIn(room.id).some((event) => mayBeVote(event) && mayLinger(event))) return undefined;

  const levels = room.state.find(({ type }) => type === "m.room.power_levels").content;
  const cases = doubts.reduce((all, doubt) => [...all.map((some) => [...some, doubt]), ...all], [heard.filter(isSure)]);
  const tallies = cases.map((events) =>
    tally(
      open(history, start),
      events.map((event) => open(history, event)),
      levels,
      userId,
    ),
  );
  return isSure(start) ? tallies : [...tallies, undefined];
}
