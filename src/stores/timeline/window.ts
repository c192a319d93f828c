import { readReceipts } from "../../log/receipts.js";
import type { Direction } from "../../log/reducers/fill.js";
import { detachedLog, MAIN, threadLog, type RoomLog } from "../../log/room-log.js";
import { isKey } from "../../protocol/identifiers.js";
import type { Naming } from "../../protocol/names.js";
import { threadOf } from "../../protocol/relations.js";
import type { ChunkInfo, OutboxEntry } from "../../storage/records.js";
import type { Reader } from "../../storage/transaction.js";
import { findAnchor, type Anchor } from "./anchor.js";
import { buildItems } from "./build-items.js";
import { readItemContext, readRoomSnapshot } from "./item-context.js";
import type { Focus, TimelineItem } from "./item.js";
import { readReceiptSources } from "./readers.js";

export interface TimelineOptions {
  /** The ID of a thread's root. */
  readonly thread?: string;
  /** The ID of the event to open at. With `thread`, it counts only if the event is in that thread. */
  readonly around?: string;
  /** The most items held at once. Default: 1,000. At least 200. */
  readonly limit?: number;
  /** For an app that shows polls from `poll$`: votes and a poll's end get no item. */
  readonly hideVotes?: boolean;
}

/** Which chunks a timeline wants in memory, by their IDs. */
export interface Bounds {
  readonly log: string;
  readonly first: number;
  /** Without one, the window follows the end of the log. */
  readonly last?: number;
  /** The chunk that was just paged to. A window that is too large is trimmed at the end that is further from it. */
  readonly focus?: number;
  /**
   * The IDs of the events at either end. They locate the window again once its detached log has merged into the main
   * log.
   */
  readonly edges?: readonly string[];
}

/** The part of a log that a timeline has in memory. */
export interface Window {
  readonly log: string;
  readonly epoch: number | undefined;
  readonly isProvisional: boolean | undefined;
  /** The index of the whole log, in which the window runs from `low` to `high`. Empty if the log does not exist yet. */
  readonly chunks: readonly ChunkInfo[];
  readonly low: number;
  readonly high: number;
  readonly bounds: Bounds | undefined;
  readonly items: readonly TimelineItem[];
  readonly anchor: Anchor | undefined;
  readonly focus: Focus | undefined;
  /** The anchor may be further back in the thread than has been fetched. */
  readonly isSeeking: boolean;
  /** The IDs of quoted events and thread roots that are not stored. */
  readonly missing: readonly string[];
  /** The entries that `items` were built with. */
  readonly outbox: readonly OutboxEntry[];
}

export interface WindowRequest extends TimelineOptions {
  readonly roomId: string;
  readonly naming: Naming;
  readonly bounds: Bounds | undefined;
  readonly unavailable: ReadonlySet<string>;
  /** The last window's `outbox`, if that window was provisional. */
  readonly lastOutbox?: readonly OutboxEntry[];
  /** The IDs of the sent events that the last window showed from the outbox. */
  readonly sent: readonly string[];
}

/** The value of `Bounds.first` for a log that had no chunks when the timeline was opened. */
const FROM_THE_START = 0;
const OPENING_EVENTS = 100;
/** Reactions and edits make no items, so they need a bound of their own. */
const EVENTS_PER_ITEM = 5;

export async function readWindow(reader: Reader, request: WindowRequest): Promise<Window> {
  const { roomId, thread, unavailable, hideVotes } = request;
  const limit = Math.max(200, request.limit ?? 1000);
  const { room, log } = await readRoomSnapshot(reader, roomId);
  const anchor =
    request.around === undefined ? undefined : await findAnchor(log, request.around, room?.version, unavailable);
  const { name, centre, isSeeking } = await chooseLog(log, request, anchor);
  const span = await chooseSpan(log, name, centre, request.bounds);
  // Another tab may have found one in a gap, and stored it just outside this window.
  if (request.bounds) span.low = Math.min(span.low, ...(await log.locate(name, request.sent)).values());
  const chunks = log.chunksOf(name);
  const isDetached = name.startsWith(detachedLog(""));
  const pivot = indexOf(chunks, request.bounds?.focus) ?? span.high;
  const shrink = (): number => chunks[pivot - span.low >= span.high - pivot ? span.low++ : span.high--]?.size ?? 0;
  let events = sizeOf(chunks.slice(span.low, span.high + 1));
  while (events > limit * EVENTS_PER_ITEM && span.low < span.high) events -= shrink();

  for (const receipts = await readReceipts(reader, room); ;) {
    const { low, high } = span;
    const infos = chunks.slice(low, high + 1);
    const loaded = await Promise.all(infos.map(async (info) => [info, await log.read(info)] as const));
    const wanted = thread === undefined ? [] : [thread];
    const context = await readItemContext(reader, request.naming, roomId, wanted, loaded, request.lastOutbox);
    const isAtEnd = high >= chunks.length - 1;
    const showsRoot = thread !== undefined && chunks.length > 0 && low === 0 && !chunks[0]?.gap;
    const slice = {
      chunks: isDetached && isAtEnd ? loaded.slice(0, -1) : loaded,
      gapsElsewhere: chunks.slice(0, low).flatMap(({ gap }) => gap?.id ?? []),
      isLive: isAtEnd && !isDetached,
      hideVotes,
    };
    const receiptSources = await readReceiptSources(
      log,
      receipts,
      thread,
      isDetached ? log.chunksOf(MAIN) : chunks.slice(high + 1),
    );
    const { items, focus } = buildItems({ ...slice, thread, showsRoot, anchor, receiptSources, unavailable }, context);
    if (items.length > limit && low < high) {
      for (let excess = items.length - limit; excess > 0 && span.low < span.high;) excess -= shrink();
      continue;
    }

    const all = loaded.flatMap(([, chunk]) => chunk.events);
    const edges = [all[0], all.at(-1)].flatMap((event) => event?.event_id ?? []);
    const first = chunks[low]?.id ?? (name === MAIN ? FROM_THE_START : undefined);
    const missing = items.flatMap((item) =>
      item.kind === "event" && item.replyTo?.status === "loading" ? item.replyTo.target : [],
    );
    if (thread !== undefined && room && !context.relations.get(thread)) missing.push(thread);
    // An empty thread gets no bounds yet, so that its first page is shown whichever tab or call fetches it.
    const isSettled = first !== undefined && !isSeeking && (thread === undefined || all.length > 0 || low > 0);
    const bounds = isSettled ? { log: name, first, last: isAtEnd ? undefined : chunks[high]?.id, edges } : undefined;
    const { epoch, isProvisional } = room ?? {};
    const place = { log: name, chunks, low, high, bounds };
    return { ...place, epoch, isProvisional, items, anchor, focus, isSeeking, missing, outbox: context.outbox };
  }
}

interface Span {
  low: number;
  high: number;
}

async function chunkOf(log: RoomLog, name: string, id: string | undefined): Promise<number | undefined> {
  return id === undefined ? undefined : (await log.locate(name, [id])).get(id);
}

/** The name of the log to show, which may not exist yet, and the index of the anchor's chunk in it. */
async function chooseLog(
  log: RoomLog,
  { thread, around, unavailable }: WindowRequest,
  anchor: Anchor | undefined,
): Promise<{ name: string; centre?: number; isSeeking: boolean }> {
  const name = thread === undefined ? MAIN : threadLog(thread);
  // An unsent event is at the live end of the log.
  if (!anchor || around === undefined || isKey(anchor.id)) return { name, isSeeking: false };
  if (thread !== undefined) {
    const { id, event } = anchor;
    const chunks = log.chunksOf(name);
    const centre = id === thread && !chunks[0]?.gap ? 0 : await chunkOf(log, name, id);
    const mayBeHere = id === thread || (event ? threadOf(event) === thread : !unavailable.has(id));
    return { name, centre, isSeeking: centre === undefined && mayBeHere && chunks.some((info) => info.gap) };
  }
  for (const candidate of [MAIN, detachedLog(anchor.id), detachedLog(around)]) {
    const centre = await chunkOf(log, candidate, anchor.id);
    if (centre !== undefined) return { name: candidate, centre, isSeeking: false };
  }
  return { name: detachedLog(anchor.id), isSeeking: false };
}

async function chooseSpan(log: RoomLog, name: string, centre: number | undefined, bounds?: Bounds): Promise<Span> {
  const chunks = log.chunksOf(name);
  const end = chunks.length - 1;

  if (bounds?.first === FROM_THE_START) return { low: 0, high: end };
  const hasMoved = bounds !== undefined && bounds.log !== name;
  const low = hasMoved ? await chunkOf(log, name, bounds.edges?.[0]) : indexOf(chunks, bounds?.first);
  const high = hasMoved ? await chunkOf(log, name, bounds.edges?.[1]) : indexOf(chunks, bounds?.last);
  if (low !== undefined) return { low, high: high ?? end };

  if (centre === undefined) return { low: chunkIndexFrom(chunks, end + 1, -1, OPENING_EVENTS), high: end };
  const span = { low: centre, high: centre };
  if (centre > 0 && !chunks[centre]?.gap) span.low--;
  if (centre < end && (name !== MAIN || !chunks[centre + 1]?.gap)) span.high++;
  return span;
}

export function hasMore({ log, chunks, low, high }: Window, direction: Direction): boolean {
  const isDetached = log.startsWith(detachedLog(""));
  // The last chunk of a detached log is empty. It is there only to carry the gap on the newer side.
  const end = chunks.length - (isDetached ? 2 : 1);
  if (direction === "newer") return high < end || (isDetached && chunks.at(-1)?.gap?.forward !== undefined);
  return low > 0 || chunks.slice(low, Math.min(high, end) + 1).some((info) => info.gap);
}

/** The index of the chunk that is `count` events away from the chunk at `from`. */
export function chunkIndexFrom(chunks: readonly ChunkInfo[], from: number, step: 1 | -1, count: number): number {
  let index = from;
  while (count > 0 && chunks[index + step]) count -= chunks[(index += step)]?.size ?? 0;
  return Math.max(index, 0);
}

function indexOf(chunks: readonly ChunkInfo[], id: number | undefined): number | undefined {
  const index = chunks.findIndex((info) => info.id === id);
  return index < 0 ? undefined : index;
}

function sizeOf(chunks: readonly ChunkInfo[]): number {
  return chunks.reduce((sum, info) => sum + info.size, 0);
}
