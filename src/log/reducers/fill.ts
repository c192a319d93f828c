import type { RoomEvent, StateEvent } from "../../protocol/events.js";
import { compact } from "../../protocol/json.js";
import { chunksOf, idsOf, locate, readChunk } from "../room-log.js";
import type { RoomDraft } from "../room-records.js";
import { amendChunk, insertChunks, rewriteChunk, uniqueEvents } from "./chunks.js";

export type Direction = "older" | "newer";

export interface Page {
  readonly direction: Direction;
  /** Oldest first, whatever the direction. */
  readonly events: readonly RoomEvent[];
  readonly senders: readonly StateEvent[];
  /** The token to go on from. Only its absence says that there is no more. */
  readonly end: string | undefined;
}

/** Puts a page into the gap that it was asked for, closing the gap if the page reaches its other side. */
export function fillGap(records: RoomDraft, name: string, gapId: number, page: Page): void {
  const index = chunksOf(records, name).findIndex((info) => info.gap?.id === gapId);
  const after = chunksOf(records, name)[index];
  if (!after?.gap) return;

  const events = uniqueEvents(page.events);
  const known = locate(records, name, idsOf(events));
  const places = events.map((event) => known.get(event.event_id));
  const lastOlder = places.findLastIndex((place) => place !== undefined && place < index);
  const firstNewer = places.findIndex((place, position) => position > lastOlder && place !== undefined);
  const end = firstNewer < 0 ? events.length : firstNewer;
  const missing = events.slice(lastOlder + 1, end);
  insertAmidKnown(records, name, events.slice(0, lastOlder + 1), known);
  insertAmidKnown(records, name, events.slice(end), known);

  if (page.direction === "newer") {
    if (missing.length > 0) insertChunks(records, name, index, { from: after.gap.forward }, missing, page.senders);
    amendChunk(records, after.id, { gap: firstNewer < 0 ? compact({ id: gapId, forward: page.end }) : undefined });
    return;
  }
  const start = lastOlder < 0 && page.end !== undefined ? { from: page.end, gap: after.gap } : { gap: undefined };
  if (missing.length === 0) return amendChunk(records, after.id, start);
  amendChunk(records, after.id, { gap: undefined });
  insertChunks(records, name, index, start, missing, page.senders);
}

/**
 * Sync orders events by arrival and paging by the room's graph, so a page can have an unknown event amid known ones.
 * No gap would ever bring it, so it goes in before its next neighbour. Gives those that went in.
 */
export function insertAmidKnown(
  records: RoomDraft,
  name: string,
  events: readonly RoomEvent[],
  known: ReadonlyMap<string, number>,
): RoomEvent[] {
  const added: RoomEvent[] = [];
  let unknown: RoomEvent[] = [];
  for (const event of events) {
    const info = chunksOf(records, name)[known.get(event.event_id) ?? -1];
    if (!info) {
      unknown.push(event);
      continue;
    }
    if (unknown.length === 0) continue;
    const chunk = readChunk(records, info);
    const place = chunk.events.findIndex((stored) => stored.event_id === event.event_id);
    if (place > 0 || !followsGap(records, name, info.id)) {
      rewriteChunk(records, info, {
        ...chunk,
        events: [...chunk.events.slice(0, place), ...unknown, ...chunk.events.slice(place)],
      });
      added.push(...unknown);
    }
    unknown = [];
  }
  return added;
}

/** Looks past empty chunks. */
function followsGap(records: RoomDraft, name: string, id: number): boolean {
  const chunks = chunksOf(records, name);
  const index = chunks.findIndex((info) => info.id === id);
  const previous = chunks.slice(0, index).findLastIndex((info) => info.size > 0);
  return chunks.slice(previous + 1, index + 1).some((info) => info.gap);
}
