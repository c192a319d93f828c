import { isCreation, type RoomEvent } from "../../protocol/events.js";
import { chunksOf, idsOf, locate, MAIN, readChunk } from "../room-log.js";
import type { RoomDraft } from "../room-records.js";
import { CHUNK_SIZE, insertChunks, newGap, rewriteChunk, uniqueEvents } from "./chunks.js";
import { insertAmidKnown } from "./fill.js";

/** A room's timeline in one sync response. */
export interface LiveEvents {
  readonly events: readonly RoomEvent[];
  readonly limited: boolean;
  /** Pages back from the first of `events`. */
  readonly from?: string;
  /** Pages forward from the end of the sync before. */
  readonly since?: string;
}

export interface Appended {
  readonly added: readonly RoomEvent[];
  readonly afterGap: boolean;
}

/** Adds what is new in a sync's timeline to the main log, behind a gap if it does not join on. */
export function appendLive(records: RoomDraft, live: LiveEvents): Appended {
  const { limited, from, since } = live;
  const events = uniqueEvents(live.events);
  const chunks = chunksOf(records, MAIN);
  const tail = chunks.at(-1);
  if (!tail) {
    const hasOlder = (limited || from !== undefined) && !events.some(isCreation);
    if (events.length > 0 || hasOlder)
      insertChunks(records, MAIN, 0, { from, gap: hasOlder ? newGap(records) : undefined }, events);
    return { added: events, afterGap: hasOlder };
  }

  const known = locate(records, MAIN, idsOf(events));
  const firstKnown = events.findIndex((event) => known.has(event.event_id));
  // A limited timeline that overlaps stored events leaves no gap. What it has before the overlap is older history.
  const end = limited ? events.findLastIndex((event) => known.has(event.event_id)) + 1 : 0;
  // After a rejoin it can also have events between stored ones, which the user was not shown at the time.
  const amid = insertAmidKnown(records, MAIN, events.slice(Math.max(firstKnown, 0), end), known);
  const added = events.slice(end).filter((event) => !known.has(event.event_id));
  const isRepeat = events.length === 0 && tail.size === 0 && tail.from === from;
  const afterGap = limited && firstKnown < 0 && !isRepeat;
  if (afterGap) insertChunks(records, MAIN, chunks.length, { from, gap: newGap(records, since) }, added);
  else extend(records, MAIN, added, firstKnown < 0 ? (from ?? since) : undefined);
  return { added: [...amid, ...added], afterGap };
}

/** Adds events straight after the last of a log. */
export function extend(records: RoomDraft, name: string, events: readonly RoomEvent[], from?: string): void {
  if (events.length === 0) return;
  const chunks = chunksOf(records, name);
  const tail = chunks.at(-1);
  if (!tail || tail.size + events.length > CHUNK_SIZE)
    return insertChunks(records, name, chunks.length, { from }, events);
  const chunk = readChunk(records, tail);
  rewriteChunk(records, tail, { ...chunk, events: [...chunk.events, ...events] });
}
