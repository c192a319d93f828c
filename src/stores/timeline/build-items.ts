import type { RoomEvent } from "../../protocol/events.js";
import { compareText, stringAt } from "../../protocol/json.js";
import { isAggregated, threadOf } from "../../protocol/relations.js";
import type { Chunk, ChunkInfo, Receipt } from "../../storage/records.js";
import { eventItem } from "./event-item.js";
import type { DayItem, TimelineItem } from "./item.js";
import type { Surroundings } from "./surroundings.js";

export interface Stretch {
  readonly chunks: readonly (readonly [ChunkInfo, Chunk])[];
  /** The gaps in the main log that are not between `chunks`. */
  readonly gapsElsewhere: readonly number[];
  /** It ends at the newest event, so unsent ones follow. */
  readonly isLive: boolean;
  readonly thread: string | undefined;
  /** It starts at the thread's first reply, so the root goes before. */
  readonly showsRoot: boolean;
  readonly receipts: readonly Receipt[];
  readonly unavailable: ReadonlySet<string>;
}

/** An event, or the ID of a gap. */
type Line = RoomEvent | number;

/** The finished items for a stretch of a log. */
export function buildItems(stretch: Stretch, around: Surroundings): TimelineItem[] {
  const { thread } = stretch;
  const shown: Line[] = [];
  /** For each event, hidden ones too, the place of the last line shown at or before it. */
  const places = new Map<string, number>();
  let place: number | undefined;
  for (const line of linesOf(stretch, around)) {
    if (typeof line === "number") {
      shown.push(line);
      place = undefined;
      continue;
    }
    const belongs = threadOf(line) === thread || line.event_id === thread;
    if (belongs && !isAggregated(line) && !around.relations.isIgnored(line)) place = shown.push(line) - 1;
    if (place !== undefined) places.set(line.event_id, place);
  }

  const readers = readersByPlace(stretch, places, around.me);
  const marked = markerPlace(stretch, places, around) ?? Infinity;
  // What we wrote ourselves is not unread.
  const firstUnread = shown.findIndex(
    (line, index) => index > marked && (typeof line === "number" || line.sender !== around.me),
  );
  const dayStartedBy = watchDays();
  const items: TimelineItem[] = [];
  for (const [index, line] of shown.entries()) {
    if (typeof line === "number") {
      if (items.at(-1)?.kind !== "gap") items.push({ kind: "gap", key: `gap-${line}` });
      continue;
    }
    const day = dayStartedBy(line.origin_server_ts);
    if (day) items.push(day);
    items.push(eventItem(line, around, readers.get(index) ?? [], stretch.unavailable));
    if (index + 1 === firstUnread) items.push({ kind: "read-marker", key: "read-marker" });
  }
  return items;
}

function linesOf({ chunks, gapsElsewhere, isLive, thread, showsRoot }: Stretch, { relations }: Surroundings): Line[] {
  const lines: Line[] = [];
  const root = showsRoot && thread !== undefined ? relations.get(thread) : undefined;
  const add = (event: RoomEvent): void =>
    void (event.event_id !== root?.event_id && lines.push(relations.get(event.event_id) ?? event));
  if (root) lines.push(root);

  // An event that was accepted before a gap opened, and never came back, is in that gap.
  let unsent = relations.unsent;
  const takeBefore = (gap: number): RoomEvent[] => {
    const fallen = unsent.filter((event) => {
      const entry = relations.entryOf(event);
      return entry?.state === "sent" && (entry.attemptedAt ?? gap) < gap;
    });
    unsent = unsent.filter((event) => !fallen.includes(event));
    return fallen;
  };
  gapsElsewhere.forEach(takeBefore);
  for (const [index, [{ gap }, chunk]] of chunks.entries()) {
    if (gap) takeBefore(gap.id).forEach(add);
    if (gap && index > 0) lines.push(gap.id);
    chunk.events.forEach(add);
  }
  if (isLive) unsent.forEach(add);
  return lines;
}

function placedReceipts(
  { receipts, thread }: Stretch,
  places: ReadonlyMap<string, number>,
  keep: (receipt: Receipt) => boolean,
): Map<string, number> {
  const furthest = new Map<string, number>();
  for (const receipt of receipts) {
    const place = places.get(receipt.eventId);
    const applies = receipt.thread === undefined || receipt.thread === (thread ?? "main");
    if (place !== undefined && applies && keep(receipt)) {
      furthest.set(receipt.userId, Math.max(place, furthest.get(receipt.userId) ?? 0));
    }
  }
  return furthest;
}

function readersByPlace(stretch: Stretch, places: ReadonlyMap<string, number>, me: string): Map<number, string[]> {
  const readers = new Map<number, string[]>();
  for (const [userId, place] of placedReceipts(stretch, places, (r) => r.type === "m.read" && r.userId !== me)) {
    const here = readers.get(place);
    if (here) here.push(userId);
    else readers.set(place, [userId]);
  }
  for (const here of readers.values()) here.sort(compareText);
  return readers;
}

/** Where there is no `m.fully_read`, as in a thread, our read receipt stands in. */
function markerPlace(
  stretch: Stretch,
  places: ReadonlyMap<string, number>,
  { room, me }: Surroundings,
): number | undefined {
  const fullyRead =
    stretch.thread === undefined ? stringAt(room?.accountData.get("m.fully_read"), "event_id") : undefined;
  if (fullyRead !== undefined) return places.get(fullyRead);
  return placedReceipts(stretch, places, (receipt) => receipt.userId === me).get(me);
}

/** Returns a function that is given each event's time in turn, and tells which day it starts, if any. */
function watchDays(): (timestamp: number) => DayItem | undefined {
  let [start, end] = [Infinity, -Infinity];
  /** Servers' clocks differ, so a day can come round twice. */
  const seen = new Map<number, number>();
  return (timestamp) => {
    if (timestamp >= start && timestamp < end) return undefined;
    const date = new Date(timestamp);
    if (Number.isNaN(date.getTime())) return undefined;
    start = date.setHours(0, 0, 0, 0);
    end = date.setHours(24, 0, 0, 0);
    const times = seen.get(start) ?? 0;
    seen.set(start, times + 1);
    return { kind: "day", key: `day-${start}${times > 0 ? `-${times}` : ""}`, timestamp: start };
  };
}
