import { expect } from "vitest";
import type { Device } from "../devices/device.js";
import type { Glitch } from "../devices/rows.js";
import type { Wiretap } from "../devices/wiretap.js";
import type { Tally, World } from "../world.js";
import { isMemberEvent, isRedacted, type History } from "./truth.js";

/** What a run must have counted for these judges to have had anything to judge. */
export const EXERCISES = [
  "rooms shown in a first sync",
  "rooms shown in a catch-up",
  "pages loaded",
  "sends that went",
  "sends to encrypted rooms",
  "sliding sync requests spoiled",
  "rooms replaced by stored ones",
] as const;

export type Exercise = (typeof EXERCISES)[number];

export function expectExercised(total: Tally, exercises: readonly Exercise[]): void {
  expect(
    exercises.filter((what) => !total[`head start: ${what}`]),
    "what no head start had",
  ).toEqual([]);
}

/** No row of a provisional room vanished and returned, changed back, doubled, or changed its key. */
export function expectSteadyRows(world: World, history: History, device: Device): void {
  const glitches = device.glitches.filter(
    (glitch) => !isExcused(history, device, glitch) && !wasUndone(world, history, glitch),
  );
  expect(
    glitches.map(
      ({ what, list, row, at }) => `${row.marks?.join(" ") || row.key} ${what} in ${list} of ${row.roomId} at ${at}`,
    ),
    `${device.name}'s rows`,
  ).toEqual([]);
}

function isExcused(history: History, { account, tap }: Device, glitch: Glitch): boolean {
  const { what, list, row } = glitch;
  if (what !== "vanished and returned" && what !== "changed back") return false;
  if (list !== "rooms" && hadFailedToFetch(tap, glitch)) return true;
  const events = history.eventsIn(row.roomId);
  // Ignoring hides rows, leaving hides a room and drops its state, and an upgrade hides it while its successor is joined.
  return (
    account.everIgnored.size > 0 ||
    events.some((event) => isMemberEvent(event, account.userId) && /leave|ban/.test(event.content.membership)) ||
    (list === "rooms" && events.some(({ type }) => type === "m.room.tombstone"))
  );
}

/** A text or a poll went because of an edit or a redaction that was then refused or discarded, so it is right that it returns. */
function wasUndone(world: World, history: History, { what, list, row, at }: Glitch): boolean {
  if (what !== "changed back" && list !== "poll") return false;
  return world.sends.some((send) => {
    const { kind, text, target, device, calledAt } = send;
    const isOfRow = [target, device.tap.accepted.get(target)].some((name) => [row.key, ...row.marks].includes(name));
    // If the text that returns is the edit's own, its echo has flickered.
    if (!["edit", "redaction"].includes(kind) || !isOfRow || calledAt > at || row.marks.includes(text)) return false;
    const event = history.eventOf(send);
    return !event || isRedacted(event);
  });
}

/** Nothing provisional is stored, so history and members are fetched again. If that fails, they are missing for a time. */
function hadFailedToFetch(tap: Wiretap, { list, row, at }: Glitch): boolean {
  const endpoint = list === "members" ? /\/members\b/ : /\/(messages|relations|context|event)\b/;
  const last = tap.requests.findLast(
    ({ path, askedAt }) => askedAt <= at && endpoint.test(path) && decodeURIComponent(path).includes(row.roomId),
  );
  if (!last) return false;
  const answer = tap.answers.find(({ path, askedAt }) => path === last.path && askedAt === last.askedAt);
  return answer?.status !== 200 || (last.fault ?? "delay") !== "delay";
}

export function expectNoneStored({ name, leaks }: Device): void {
  expect(leaks, `what ${name} stored of provisional rooms`).toEqual([]);
}

/** Once a device has caught up, no tab shows anything provisional. */
export async function expectHeadStartOver(world: World, device: Device): Promise<void> {
  await device.nextTab();
  for (const { app } of device.tabs) {
    const left = await app.provisional([...world.roomIds.values()]);
    expect(left, `what is left of ${device.name}'s head start`).toEqual({ roomIds: [], pendingRooms: undefined });
  }
}
