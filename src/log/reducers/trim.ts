import { chunksOf, logNames, MAIN } from "../room-log.js";
import type { RoomDraft } from "../room-records.js";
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
    const first = chunks[cut];
    if (name !== MAIN) dropChunks(records, name);
    else if (first && cut > 0) {
      dropChunks(records, name, cut);
      amendChunk(records, first.id, { gap: { id: first.gap?.id ?? first.id } });
    }
  }
}
