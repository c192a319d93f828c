import { isInGap } from "../../log/echoes.js";
import type { RoomEvent } from "../../protocol/events.js";
import { compact } from "../../protocol/json.js";
import { isAggregated, threadOf } from "../../protocol/relations.js";
import type { Chunk, ChunkInfo } from "../../storage/records.js";
import type { Anchor } from "./anchor.js";
import { eventItem } from "./event-item.js";
import type { DayItem, EventItem, Focus, TimelineItem } from "./item.js";
import { markerPlace, readersByPlace, type Reading } from "./readers.js";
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
  /** In the room's own timeline it is shown even if it is in a thread. */
  readonly anchor: Anchor | undefined;
  readonly reading: Reading;
  readonly unavailable: ReadonlySet<string>;
}

/** An event, or the ID of a gap. */
type Line = RoomEvent | number;

/** The finished items for a stretch of a log. */
export function buildItems(
  stretch: Stretch,
  around: Surroundings,
): { items: TimelineItem[]; focus: Focus | undefined } {
  const { thread, isLive, anchor, reading } = stretch;
  const shown: Line[] = [];
  const events: RoomEvent[] = [];
  /** For each event, hidden ones too, the place of the last line shown at or before it. */
  const places = new Map<string, number>();
  let place: number | undefined;
  for (const line of linesOf(stretch, around)) {
    if (typeof line === "number") {
      shown.push(line);
      place = undefined;
      continue;
    }
    events.push(line);
    const belongs = threadOf(line) === thread || line.event_id === (thread ?? anchor?.id);
    if (belongs && !isAggregated(line) && !around.relations.isIgnored(line)) place = shown.push(line) - 1;
    if (place !== undefined) places.set(line.event_id, place);
  }

  const layout = { thread, isLive, events, places };
  const readers = readersByPlace(reading, layout, around);
  const marked = markerPlace(reading, layout, around) ?? Infinity;
  const focused = anchor && nearestPlace(anchor.id, events, places);
  let focus: Focus | undefined;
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
    const item = eventItem(line, around, readers.get(index) ?? [], stretch.unavailable);
    items.push(item);
    if (anchor && index === focused) focus = focusOn(item, anchor);
    if (index + 1 === firstUnread) items.push({ kind: "read-marker", key: "read-marker" });
  }
  return { items, focus };
}

/** The place of an event, or of the line before it, or failing that of the one after. */
function nearestPlace(
  id: string,
  events: readonly RoomEvent[],
  places: ReadonlyMap<string, number>,
): number | undefined {
  const index = events.findIndex((event) => event.event_id === id);
  const nearest = index < 0 ? undefined : events.slice(index).find((event) => places.has(event.event_id));
  return nearest && places.get(nearest.event_id);
}

function focusOn({ key, eventId, threadRoot }: EventItem, { id, isTarget }: Anchor): Focus {
  const match = eventId !== id && key !== id ? "nearby" : isTarget ? "target" : "event";
  return compact<Focus>({ key, match, threadRoot });
}

function linesOf({ chunks, gapsElsewhere, isLive, thread, showsRoot }: Stretch, { relations }: Surroundings): Line[] {
  const lines: Line[] = [];
  const root = showsRoot && thread !== undefined ? relations.get(thread) : undefined;
  const add = (event: RoomEvent): void =>
    void (event.event_id !== root?.event_id && lines.push(relations.get(event.event_id) ?? event));
  if (root) lines.push(root);

  let unsent = relations.unsent;
  const takeBefore = (gap: number): RoomEvent[] => {
    const fallen = unsent.filter((event) => isInGap(relations.entryOf(event), gap));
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
