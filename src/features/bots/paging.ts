import { getRoomEvents } from "../../api/index.js";
import { invalidAnswer } from "../../http/errors.js";
import { Decoder } from "../../log/decoder.js";
import { idsOf } from "../../log/room-log.js";
import { isMemberEvent, type RoomEvent } from "../../protocol/events.js";
import { arrayAt, at, stringAt } from "../../protocol/json.js";
import { lastBatch, membershipBefore, type Batch, type StoredRoom } from "./batch.js";
import type { Position } from "./records.js";
import type { Run } from "./run.js";

export const PAGE_SIZE = 50;

/** How to know the position among a room's events, when no token leads to it. */
export interface Landmark {
  /** Events from before this, by the server's clock, are not new. */
  readonly since: number;
  /** They are not even if they follow the position's event. */
  readonly skipsHistory: boolean;
}

interface Page {
  /** Oldest first. */
  readonly events: readonly RoomEvent[];
  /** `undefined` after the last page. */
  readonly next: string | undefined;
}

/** The next page of the events between the position's token and the room's end. */
export async function fetchBatch(run: Run, position: Position, room: StoredRoom): Promise<Batch> {
  const { roomId, from, until = room.end } = position;
  const { events, next } = await fetchPage(run, room, { roomId, dir: "f", from: from || undefined, to: until.from });
  return { events, start: { until }, end: next === undefined ? { ...until, until: undefined } : { from: next } };
}

/** Pages back to the position, to learn a token for it and whether the user was joined there. */
export async function seek(run: Run, position: Position, room: StoredRoom, landmark: Landmark): Promise<Batch> {
  const { roomId, after } = position;
  const to = position.from || undefined;
  /** The earliest of the user's own member events that follow the position, if there is one. */
  let own: readonly RoomEvent[] = [];
  let isEmpty = true;
  for (let from = room.end.from; ;) {
    const { events, next } = await fetchPage(run, room, { roomId, dir: "b", from, to });
    const passed = to && !landmark.skipsHistory ? undefined : countPassed(events, after, landmark);
    const later = events.slice(passed);
    own = [...later.filter((event) => isMemberEvent(event, room.me)), ...own].slice(0, 1);
    isEmpty &&= later.length === 0;
    from = next;
    if (passed === undefined && next !== undefined) continue;
    if (isEmpty) return lastBatch(room);
    const done = [...(position.done ?? []), ...idsOf(events.slice(0, passed ?? 0))];
    const last = events[(passed ?? 0) - 1]?.event_id ?? after;
    const end = {
      from: next ?? to ?? "",
      after: last,
      done,
      membership: membershipBefore(own, room),
      until: undefined,
    };
    return { events: [], end };
  }
}

/** How many of these events are behind the position. `undefined` if it may lie before them. */
export function countPassed(
  events: readonly RoomEvent[],
  after: string | undefined,
  { since, skipsHistory }: Landmark,
): number | undefined {
  const known = events.findIndex((event) => event.event_id === after) + 1;
  if (known > 0 && !skipsHistory) return known;
  const first = events.findIndex((event, n) => n >= known && event.origin_server_ts >= since);
  if (first < 0) return events.length || undefined;
  // Any sender can give an event an old time, so only a whole page of them ends the search for a known event.
  return first === 0 || (after !== undefined && !skipsHistory) ? undefined : first;
}

async function fetchPage(
  { runtime, signal, limitRequests }: Run,
  { me }: StoredRoom,
  range: { roomId: string; dir: "f" | "b"; from: string | undefined; to: string | undefined },
): Promise<Page> {
  const call = getRoomEvents({ ...range, limit: PAGE_SIZE });
  const answer = await limitRequests(() => runtime.request<unknown>(call, { signal }));
  // Taking such an answer for the last page would lose the rest.
  if (!Array.isArray(at(answer, "chunk"))) throw invalidAnswer("A page of history", "chunk");
  const events = new Decoder(range.roomId, me, runtime.report).timeline(arrayAt(answer, "chunk"));
  const end = stringAt(answer, "end");
  // Some servers mark the end by repeating a token.
  const next = end === range.from || end === range.to ? undefined : end;
  return { events: range.dir === "b" ? events.reverse() : events, next };
}
