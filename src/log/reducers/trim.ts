import type { ChunkInfo } from "../../storage/records.js";
import { allChunks, chunksOf, logNames, MAIN, mentioning, type Logs } from "../room-log.js";
import type { RoomDraft, RoomRecords } from "../room-records.js";
import { amendChunk, dropChunks } from "./chunks.js";

/** About 2.5 MB of a busy room. */
export const EVENTS_KEPT = 5000;
/** Someone who has paged back is reading there, so for this long afterwards nothing is dropped. */
export const READING_MS = 3600_000;

/**
 * Drops the oldest history beyond the newest `kept` events, and leaves a gap. The main log is cut only where there is a
 * token to page back from. Any other log is dropped whole, and made again when it is next opened.
 */
export function trimLogs(records: RoomDraft, kept: number): void {
  for (const name of logNames(records)) {
    const chunks = chunksOf(records, name);
    let size = chunks.reduce((sum, info) => sum + info.size, 0);
    if (size <= kept) continue;
    let cut = 0;
    for (const [index, info] of chunks.entries()) {
      if (info.from !== undefined) cut = index;
      if (size <= kept && cut === index) break;
      size -= info.size;
    }
    cutLog(records, name, cut);
  }
}

type Room = Logs & Partial<Pick<RoomRecords, "room" | "summary">>;

/** Drops the chunks that `evictableChunks` gives, and leaves a gap. */
export function evictHistory(records: RoomDraft): void {
  const cut = firstKept(records);
  for (const name of logNames(records)) cutLog(records, name, cut);
}

/** The chunks that the budget may take from a room. */
export function evictableChunks(records: Room): ChunkInfo[] {
  const kept = chunksOf(records, MAIN).slice(firstKept(records));
  return allChunks(records).filter((info) => !kept.includes(info));
}

/** The main log keeps its newest chunk, and the events from which the room list has its preview, highlights and unread mark. */
function firstKept(records: Room): number {
  const main = chunksOf(records, MAIN);
  const { preview, unreadId } = records.summary ?? {};
  const shown = [preview, { eventId: unreadId }, ...(records.room?.mentions ?? [])].flatMap(
    (one) => one?.eventId ?? [],
  );
  const [oldest] = mentioning(records, shown, main);
  const upTo = oldest ? main.slice(0, main.indexOf(oldest) + 1) : main;
  return Math.max(
    0,
    upTo.findLastIndex((info) => info.from !== undefined),
  );
}

/** Drops the main log's chunks before `cut`, or all of any other log. */
function cutLog(records: RoomDraft, name: string, cut: number): void {
  const first = chunksOf(records, name)[cut];
  if (name !== MAIN) dropChunks(records, name);
  else if (first && cut > 0) {
    dropChunks(records, name, cut);
    amendChunk(records, first.id, { gap: { id: first.gap?.id ?? first.id } });
  }
}
