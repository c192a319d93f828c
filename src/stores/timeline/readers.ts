import { MAIN, type RoomLog } from "../../log/room-log.js";
import { MEMBER } from "../../log/room-state.js";
import type { RoomEvent } from "../../protocol/events.js";
import { compareText, stringAt } from "../../protocol/json.js";
import { relationOf, threadOf } from "../../protocol/relations.js";
import type { ChunkInfo, Receipt } from "../../storage/records.js";
import type { Surroundings } from "./surroundings.js";

/** What tells how far people have read in a stretch of a log. */
export interface Reading {
  readonly receipts: readonly Receipt[];
  /** By ID, the events of the room that a thread's receipts name. They need not be in the thread's log. */
  readonly named: ReadonlyMap<string, RoomEvent>;
  /** The newest events beyond a stretch that is in the past. */
  readonly later: readonly RoomEvent[];
}

/** A stretch as it is shown. */
export interface Layout {
  readonly thread: string | undefined;
  readonly isLive: boolean;
  /** Its events, hidden ones too. */
  readonly events: readonly RoomEvent[];
  /** For each of those, the place of the last line shown at or before it. */
  readonly places: ReadonlyMap<string, number>;
}

/** How much of a log beyond the stretch is looked at. */
const MOST_CHUNKS = 10;
/** The place of whatever comes after the stretch. */
const BEYOND = Infinity;

export async function readReading(
  log: RoomLog,
  receipts: readonly Receipt[],
  thread: string | undefined,
  beyond: readonly ChunkInfo[],
): Promise<Reading> {
  const ids = new Set(thread === undefined ? [] : receipts.filter(appliesIn(thread)).map(({ eventId }) => eventId));
  const [holding, later] = await Promise.all([
    log.eventsIn(log.mentioning(ids, log.chunksOf(MAIN)).slice(-MOST_CHUNKS)),
    log.eventsIn(beyond.slice(-MOST_CHUNKS)),
  ]);
  return { receipts, later, named: new Map(holding.map((event) => [event.event_id, event])) };
}

function appliesIn(thread: string | undefined): (receipt: Receipt) => boolean {
  return (receipt) => receipt.thread === undefined || receipt.thread === (thread ?? "main");
}

/** The other users who have read up to each place and no further. Sending counts as reading. */
export function readersByPlace(reading: Reading, layout: Layout, around: Surroundings): Map<number, string[]> {
  const furthest = placeReceipts(reading, layout, around, (receipt) => receipt.type === "m.read");
  const end = endOf(layout);
  const events = [...layout.events, ...reading.later.filter((later) => later.origin_server_ts > end)];
  let isMonologue = true;
  for (const event of events) {
    // Until someone else has spoken, there is nothing to have read.
    isMonologue &&= event.sender === events[0]?.sender;
    if ((isMonologue && !furthest.has(event.sender)) || !showsReading(event, layout.thread, around)) continue;
    const place = event.origin_server_ts > end ? BEYOND : layout.places.get(event.event_id);
    if (place !== undefined) advance(furthest, event.sender, place);
  }

  const readers = new Map<number, string[]>();
  for (const [userId, place] of furthest) {
    if (userId === around.me || around.ignored.has(userId)) continue;
    const here = readers.get(place);
    if (here) here.push(userId);
    else readers.set(place, [userId]);
  }
  for (const here of readers.values()) here.sort(compareText);
  return readers;
}

/** Where there is no `m.fully_read`, as in a thread, our read receipt stands in. */
export function markerPlace(reading: Reading, layout: Layout, around: Surroundings): number | undefined {
  const { room, me } = around;
  const fullyRead =
    layout.thread === undefined ? stringAt(room?.accountData.get("m.fully_read"), "event_id") : undefined;
  if (fullyRead !== undefined) return layout.places.get(fullyRead);
  return placeReceipts(reading, layout, around, (receipt) => receipt.userId === me).get(me);
}

function placeReceipts(
  { receipts, named }: Reading,
  layout: Layout,
  { relations }: Surroundings,
  keep: (receipt: Receipt) => boolean,
): Map<string, number> {
  const { events, places } = layout;
  const end = endOf(layout);
  const placeOf = ({ eventId, timestamp = 0 }: Receipt): number | undefined => {
    if (places.has(eventId)) return places.get(eventId);
    const time = named.get(eventId)?.origin_server_ts;
    if ((time ?? timestamp) > end) return BEYOND;
    if (time === undefined) return undefined;
    return places.get(events.findLast((e) => e.origin_server_ts <= time && !relations.entryOf(e))?.event_id ?? "");
  };
  const furthest = new Map<string, number>();
  for (const receipt of receipts.filter(keep).filter(appliesIn(layout.thread))) {
    const place = placeOf(receipt);
    if (place !== undefined) advance(furthest, receipt.userId, place);
  }
  return furthest;
}

/** Whether its sender must have had this timeline before them. Servers write member events on a user's behalf. */
function showsReading(event: RoomEvent, thread: string | undefined, { relations }: Surroundings): boolean {
  if (event.type === MEMBER || event.type === "m.room.redaction") return false;
  const relation = relationOf(event);
  const message = !relation || relation.type === "m.thread" ? event : relations.get(relation.target);
  return message !== undefined && (threadOf(message) === thread || event.event_id === thread);
}

/** The time after which an event is beyond the stretch. */
function endOf({ isLive, events }: Layout): number {
  return isLive ? Infinity : events.reduce((end, event) => Math.max(end, event.origin_server_ts), 0);
}

function advance(furthest: Map<string, number>, userId: string, place: number): void {
  furthest.set(userId, Math.max(place, furthest.get(userId) ?? 0));
}
