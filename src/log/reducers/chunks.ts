import type { RoomEvent, StateEvent } from "../../protocol/events.js";
import { compact } from "../../protocol/json.js";
import type { Chunk, ChunkInfo } from "../../storage/records.js";
import { indexOfChunk } from "../chunk-index.js";
import { chunksOf, locate, mentioning, readChunk, readChunks } from "../room-log.js";
import { nextId, type RoomDraft } from "../room-records.js";

/** Small enough to rewrite for each new message, large enough that a screenful is one or two reads. */
export const CHUNK_SIZE = 50;

export type ChunkStart = Pick<ChunkInfo, "from" | "gap">;

export function newGap(records: RoomDraft, forward?: string): NonNullable<ChunkInfo["gap"]> {
  return compact({ id: nextId(records), forward });
}

/** Puts `events` at `position` in a log, in as many chunks as they need, and at least one. */
export function insertChunks(
  records: RoomDraft,
  name: string,
  position: number,
  start: ChunkStart,
  events: readonly RoomEvent[],
  senders: readonly StateEvent[] = [],
): void {
  const added: ChunkInfo[] = [];
  for (let from = 0; from === 0 || from < events.length; from += CHUNK_SIZE) {
    const part = events.slice(from, from + CHUNK_SIZE);
    const chunk = {
      events: part,
      senders: senders.filter((member) => part.some((e) => e.sender === member.state_key)),
    };
    const id = nextId(records);
    records.chunks = records.chunks.with([[id, chunk]]);
    added.push({ id, size: part.length, marks: indexOfChunk(chunk), ...(from === 0 && compact(start)) });
  }
  const chunks = chunksOf(records, name);
  records.logs = records.logs.with(name, [...chunks.slice(0, position), ...added, ...chunks.slice(position)]);
}

export function rewriteChunk(records: RoomDraft, { id }: ChunkInfo, chunk: Chunk): void {
  records.chunks = records.chunks.with([[id, chunk]]);
  amendChunk(records, id, { size: chunk.events.length, marks: indexOfChunk(chunk) });
}

export function amendChunk(records: RoomDraft, id: number, fields: Partial<ChunkInfo>): void {
  for (const [name, chunks] of records.logs.byName) {
    if (!chunks.some((info) => info.id === id)) continue;
    records.logs = records.logs.with(
      name,
      chunks.map((info) => (info.id === id ? compact({ ...info, ...fields }) : info)),
    );
  }
}

/** Deletes a log's oldest `count` chunks, or all of the log. */
export function dropChunks(records: RoomDraft, name: string, count = Infinity): void {
  const chunks = chunksOf(records, name);
  records.chunks = records.chunks.with(chunks.slice(0, count).map(({ id }) => [id, undefined]));
  records.logs = records.logs.with(name, count < chunks.length ? chunks.slice(count) : undefined);
}

/** Opens a gap just before an event, unless nothing but a gap is before it already. */
export function splitBefore(records: RoomDraft, name: string, eventId: string, start: ChunkStart): void {
  const position = locate(records, name, [eventId]).get(eventId) ?? -1;
  const chunks = chunksOf(records, name);
  const info = chunks[position];
  if (!info) return;
  const { events, senders } = readChunk(records, info);
  const cut = events.findIndex((event) => event.event_id === eventId);
  if (cut > 0) {
    rewriteChunk(records, info, { events: events.slice(0, cut), senders });
    insertChunks(records, name, position + 1, start, events.slice(cut), senders);
  } else if (!info.gap && chunks.slice(0, position).some(({ size }) => size > 0)) amendChunk(records, info.id, start);
}

/** Passes every copy of the events with these IDs, and the other events of their chunks, through `change`. */
export function mapEvents(
  records: RoomDraft,
  ids: Iterable<string>,
  change: <T extends RoomEvent | StateEvent>(event: T) => T,
): void {
  for (const [info, { events, senders }] of readChunks(records, mentioning(records, ids))) {
    const next = { events: events.map(change), senders: senders.map(change) };
    const isChanged = next.events.some((e, i) => e !== events[i]) || next.senders.some((e, i) => e !== senders[i]);
    if (isChanged) rewriteChunk(records, info, next);
  }
}

export function uniqueEvents(events: readonly RoomEvent[]): RoomEvent[] {
  const seen = new Set<string>();
  return events.filter(({ event_id: id }) => !seen.has(id) && seen.add(id));
}
