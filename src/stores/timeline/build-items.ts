import { isInGap } from "../../log/echoes.js";
import type { RoomEvent } from "../../protocol/events.js";
import { compact } from "../../protocol/json.js";
import { isAggregated, isVote, threadOf } from "../../protocol/relations.js";
import type { Chunk, ChunkInfo } from "../../storage/records.js";
import type { Anchor } from "./anchor.js";
import { eventItem } from "./event-item.js";
import type { ItemContext } from "./item-context.js";
import type { DayItem, EventItem, Focus, TimelineItem } from "./item.js";
import { markerRow, readersByRow, type ReceiptSources } from "./readers.js";

/** The consecutive chunks of a log that a timeline shows. */
export interface LogSlice {
  readonly chunks: readonly (readonly [ChunkInfo, Chunk])[];
  /** The gaps in the main log that are not between `chunks`. */
  readonly gapsElsewhere: readonly number[];
  /** The slice ends at the newest event, so unsent events follow it. */
  readonly isLive: boolean;
  readonly thread: string | undefined;
  readonly hideVotes: boolean | undefined;
  /** The slice starts at the thread's first reply, so the root goes before it. */
  readonly showsRoot: boolean;
  /** The room's own timeline shows the anchor even if it is in a thread. */
  readonly anchor: Anchor | undefined;
  readonly receiptSources: ReceiptSources;
  readonly unavailable: ReadonlySet<string>;
}

/** An event that is shown, or the ID of a gap. */
type Row = RoomEvent | number;

/** Turns a slice of a log into timeline items, with day dividers and the read marker. */
export function buildItems(slice: LogSlice, context: ItemContext): { items: TimelineItem[]; focus: Focus | undefined } {
  const { thread, isLive, anchor, receiptSources } = slice;
  const shown: Row[] = [];
  const events: RoomEvent[] = [];
  /** For each event, hidden ones too, the index of the last row at or before it. */
  const rowIndexes = new Map<string, number>();
  let rowIndex: number | undefined;
  for (const row of rowsOf(slice, context)) {
    if (typeof row === "number") {
      shown.push(row);
      rowIndex = undefined;
      continue;
    }
    events.push(row);
    const belongs = threadOf(row) === thread || row.event_id === (thread ?? anchor?.id);
    const isHidden = isAggregated(row) || (slice.hideVotes && isVote(row)) || context.relations.isIgnored(row);
    if (belongs && !isHidden) rowIndex = shown.push(row) - 1;
    if (rowIndex !== undefined) rowIndexes.set(row.event_id, rowIndex);
  }

  const layout = { thread, isLive, events, rowIndexes };
  const readers = readersByRow(receiptSources, layout, context);
  const marked = markerRow(receiptSources, layout, context) ?? Infinity;
  const focused = anchor && nearestRow(anchor.id, events, rowIndexes);
  let focus: Focus | undefined;
  // What we wrote ourselves is not unread.
  const firstUnread = shown.findIndex(
    (row, index) => index > marked && (typeof row === "number" || row.sender !== context.me),
  );
  const dayStartedBy = watchDays();
  const items: TimelineItem[] = [];
  for (const [index, row] of shown.entries()) {
    if (typeof row === "number") {
      if (items.at(-1)?.kind !== "gap") items.push({ kind: "gap", key: `gap-${row}` });
      continue;
    }
    const day = dayStartedBy(row.origin_server_ts);
    if (day) items.push(day);
    const item = eventItem(row, context, readers.get(index) ?? [], slice.unavailable);
    items.push(item);
    if (anchor && index === focused) focus = focusOn(item, anchor);
    if (index + 1 === firstUnread) items.push({ kind: "read-marker", key: "read-marker" });
  }
  return { items, focus };
}

/** The index of an event's row. For a hidden event it is the row before it, or failing that the one after. */
function nearestRow(
  id: string,
  events: readonly RoomEvent[],
  rowIndexes: ReadonlyMap<string, number>,
): number | undefined {
  const index = events.findIndex((event) => event.event_id === id);
  const nearest = index < 0 ? undefined : events.slice(index).find((event) => rowIndexes.has(event.event_id));
  return nearest && rowIndexes.get(nearest.event_id);
}

function focusOn({ key, eventId, threadRoot }: EventItem, { id, isTarget }: Anchor): Focus {
  const match = eventId !== id && key !== id ? "nearby" : isTarget ? "target" : "event";
  return compact<Focus>({ key, match, threadRoot });
}

function rowsOf({ chunks, gapsElsewhere, isLive, thread, showsRoot }: LogSlice, { relations }: ItemContext): Row[] {
  const rows: Row[] = [];
  const root = showsRoot && thread !== undefined ? relations.get(thread) : undefined;
  const add = (event: RoomEvent): void =>
    void (event.event_id !== root?.event_id && rows.push(relations.get(event.event_id) ?? event));
  if (root) rows.push(root);

  let unsent = relations.unsent;
  const takeBefore = (gap: number): RoomEvent[] => {
    const inGap = unsent.filter((event) => isInGap(relations.entryOf(event), gap));
    unsent = unsent.filter((event) => !inGap.includes(event));
    return inGap;
  };
  gapsElsewhere.forEach(takeBefore);
  for (const [index, [{ gap }, chunk]] of chunks.entries()) {
    if (gap) takeBefore(gap.id).forEach(add);
    if (gap && index > 0) rows.push(gap.id);
    chunk.events.forEach(add);
  }
  if (isLive) unsent.forEach(add);
  return rows;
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
