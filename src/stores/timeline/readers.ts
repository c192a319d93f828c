import { MAIN, type RoomLog } from "../../log/room-log.js";
import { MEMBER } from "../../log/room-state.js";
import type { RoomEvent } from "../../protocol/events.js";
import { compareText, stringAt } from "../../protocol/json.js";
import { relationOf, threadOf } from "../../protocol/relations.js";
import type { ChunkInfo, Receipt } from "../../storage/records.js";
import type { ItemContext } from "./item-context.js";

/** What is needed to tell how far each user has read in a slice of a log. */
export interface ReceiptSources {
  readonly receipts: readonly Receipt[];
  /**
   * By ID, the events that the receipts in a thread point at. They are read from the main log, and need not be in the
   * thread.
   */
  readonly receiptTargets: ReadonlyMap<string, RoomEvent>;
  /** The newest events after the slice, if it does not reach the end of the log. */
  readonly later: readonly RoomEvent[];
}

/** How the events of a slice map to the rows that are shown. */
export interface Layout {
  readonly thread: string | undefined;
  readonly isLive: boolean;
  /** The slice's events, hidden ones too. */
  readonly events: readonly RoomEvent[];
  /** By event ID, the index of the last row at or before that event. */
  readonly rowIndexes: ReadonlyMap<string, number>;
}

/** How many chunks outside the slice are read. */
const MAX_CHUNKS = 10;
/** The row index of anything that comes after the slice. */
const BEYOND = Infinity;

export async function readReceiptSources(
  log: RoomLog,
  receipts: readonly Receipt[],
  thread: string | undefined,
  beyond: readonly ChunkInfo[],
): Promise<ReceiptSources> {
  const ids = new Set(thread === undefined ? [] : receipts.filter(appliesIn(thread)).map(({ eventId }) => eventId));
  const [targets, later] = await Promise.all([
    log.eventsIn(log.mentioning(ids, log.chunksOf(MAIN)).slice(-MAX_CHUNKS)),
    log.eventsIn(beyond.slice(-MAX_CHUNKS)),
  ]);
  return { receipts, later, receiptTargets: new Map(targets.map((event) => [event.event_id, event])) };
}

function appliesIn(thread: string | undefined): (receipt: Receipt) => boolean {
  return (receipt) => receipt.thread === undefined || receipt.thread === (thread ?? "main");
}

/** By row index, the other users who have read up to that row and no further. Sending counts as reading. */
export function readersByRow(
  receiptSources: ReceiptSources,
  layout: Layout,
  context: ItemContext,
): Map<number, string[]> {
  const furthest = receiptRows(receiptSources, layout, context, (receipt) => receipt.type === "m.read");
  const end = endOf(layout);
  const events = [...layout.events, ...receiptSources.later.filter((later) => later.origin_server_ts > end)];
  let hasOneSender = true;
  for (const event of events) {
    // Until someone else has spoken, there is nothing to have read.
    hasOneSender &&= event.sender === events[0]?.sender;
    if ((hasOneSender && !furthest.has(event.sender)) || !showsReading(event, layout.thread, context)) continue;
    const rowIndex = event.origin_server_ts > end ? BEYOND : layout.rowIndexes.get(event.event_id);
    if (rowIndex !== undefined) advance(furthest, event.sender, rowIndex);
  }

  const readers = new Map<number, string[]>();
  for (const [userId, rowIndex] of furthest) {
    if (userId === context.me || context.ignored.has(userId)) continue;
    const here = readers.get(rowIndex);
    if (here) here.push(userId);
    else readers.set(rowIndex, [userId]);
  }
  for (const here of readers.values()) here.sort(compareText);
  return readers;
}

/** The row that the read marker follows. Without `m.fully_read`, as in a thread, our read receipt decides. */
export function markerRow(receiptSources: ReceiptSources, layout: Layout, context: ItemContext): number | undefined {
  const { room, me } = context;
  const fullyRead =
    layout.thread === undefined ? stringAt(room?.accountData.get("m.fully_read"), "event_id") : undefined;
  if (fullyRead !== undefined) return layout.rowIndexes.get(fullyRead);
  return receiptRows(receiptSources, layout, context, (receipt) => receipt.userId === me).get(me);
}

function receiptRows(
  { receipts, receiptTargets }: ReceiptSources,
  layout: Layout,
  { relations }: ItemContext,
  isWanted: (receipt: Receipt) => boolean,
): Map<string, number> {
  const { events, rowIndexes } = layout;
  const end = endOf(layout);
  const rowIndexOf = ({ eventId, timestamp = 0 }: Receipt): number | undefined => {
    if (rowIndexes.has(eventId)) return rowIndexes.get(eventId);
    const time = receiptTargets.get(eventId)?.origin_server_ts;
    if ((time ?? timestamp) > end) return BEYOND;
    if (time === undefined) return undefined;
    return rowIndexes.get(events.findLast((e) => e.origin_server_ts <= time && !relations.entryOf(e))?.event_id ?? "");
  };
  const furthest = new Map<string, number>();
  for (const receipt of receipts.filter(isWanted).filter(appliesIn(layout.thread))) {
    const rowIndex = rowIndexOf(receipt);
    if (rowIndex !== undefined) advance(furthest, receipt.userId, rowIndex);
  }
  return furthest;
}

/**
 * Whether the event shows that its sender was looking at this timeline. A server can write a member event by itself.
 */
function showsReading(event: RoomEvent, thread: string | undefined, { relations }: ItemContext): boolean {
  if (event.type === MEMBER || event.type === "m.room.redaction") return false;
  const relation = relationOf(event);
  const message = !relation || relation.type === "m.thread" ? event : relations.get(relation.target);
  return message !== undefined && (threadOf(message) === thread || event.event_id === thread);
}

/** The time after which an event is beyond the slice. */
function endOf({ isLive, events }: Layout): number {
  return isLive ? Infinity : events.reduce((end, event) => Math.max(end, event.origin_server_ts), 0);
}

function advance(furthest: Map<string, number>, userId: string, rowIndex: number): void {
  furthest.set(userId, Math.max(rowIndex, furthest.get(userId) ?? 0));
}
