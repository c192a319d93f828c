import type { RoomEvent, StateEvent } from "../protocol/events.js";
import { compact } from "../protocol/json.js";
import { roomKey, type Chunk, type ChunkInfo, type RoomRecord } from "../storage/records.js";
import type { Writer } from "../storage/transaction.js";
import { indexOfChunk } from "./chunk-index.js";
import { MAIN, RoomLog } from "./room-log.js";

/** Small enough to rewrite for each new message, large enough that a screenful is one or two reads. */
export const CHUNK_SIZE = 50;

export type ChunkStart = Pick<ChunkInfo, "from" | "gap">;

/** A working copy of a room's logs within one transaction. */
export class LogWriter extends RoomLog {
  /** `undefined` marks a chunk to delete. */
  readonly #edited = new Map<number, Chunk | undefined>();
  readonly #writer: Writer;

  constructor(writer: Writer, roomId: string, room: RoomRecord | undefined) {
    super(writer, roomId, room);
    this.#writer = writer;
  }

  override async read(info: ChunkInfo): Promise<Chunk> {
    return this.#edited.get(info.id) ?? super.read(info);
  }

  newGap(forward?: string): NonNullable<ChunkInfo["gap"]> {
    return compact({ id: this.#writer.nextId(), forward });
  }

  /** Puts `events` at `index` of the log, in as many chunks as they need, and at least one. */
  insert(
    log: string,
    index: number,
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
      const id = this.#writer.nextId();
      this.#edited.set(id, chunk);
      added.push({ id, size: part.length, marks: indexOfChunk(chunk), ...(from === 0 && compact(start)) });
    }
    const chunks = this.chunksOf(log);
    this.logs.set(log, [...chunks.slice(0, index), ...added, ...chunks.slice(index)]);
  }

  rewrite({ id }: ChunkInfo, chunk: Chunk): void {
    this.#edited.set(id, chunk);
    this.amend(id, { size: chunk.events.length, marks: indexOfChunk(chunk) });
  }

  /** Opens a gap just before an event, unless nothing but a gap is before it already. */
  async splitBefore(log: string, eventId: string, start: ChunkStart): Promise<void> {
    const index = (await this.locate(log, [eventId])).get(eventId) ?? -1;
    const chunks = this.chunksOf(log);
    const info = chunks[index];
    if (!info) return;
    const { events, senders } = await this.read(info);
    const cut = events.findIndex((event) => event.event_id === eventId);
    if (cut > 0) {
      this.rewrite(info, { events: events.slice(0, cut), senders });
      this.insert(log, index + 1, start, events.slice(cut), senders);
    } else if (!info.gap && chunks.slice(0, index).some(({ size }) => size > 0)) this.amend(info.id, start);
  }

  amend(id: number, fields: Partial<ChunkInfo>): void {
    for (const [log, chunks] of this.logs) {
      if (!chunks.some((info) => info.id === id)) continue;
      this.logs.set(
        log,
        chunks.map((info) => (info.id === id ? compact({ ...info, ...fields }) : info)),
      );
    }
  }

  /** Deletes a log's oldest `count` chunks, or all of it. */
  drop(log: string, count = Infinity): void {
    const chunks = this.chunksOf(log);
    for (const { id } of chunks.slice(0, count)) this.#edited.set(id, undefined);
    if (count < chunks.length) this.logs.set(log, chunks.slice(count));
    else this.logs.delete(log);
  }

  /** Passes every copy of the events with these IDs, and their neighbours, through `change`. */
  async mapEvents(ids: Iterable<string>, change: <T extends RoomEvent | StateEvent>(event: T) => T): Promise<void> {
    for (const info of this.mentioning(ids)) {
      const { events, senders } = await this.read(info);
      const next = { events: events.map(change), senders: senders.map(change) };
      const isChanged = next.events.some((e, i) => e !== events[i]) || next.senders.some((e, i) => e !== senders[i]);
      if (isChanged) this.rewrite(info, next);
    }
  }

  /** Every new message changes both the room's record and the main log's last chunk, so the one holds the other. */
  save(): Pick<RoomRecord, "logs" | "tail"> {
    const lastId = this.chunksOf(MAIN).at(-1)?.id;
    const held = new Map([...(this.tail ? [[this.tail.id, this.tail.chunk] as const] : []), ...this.#edited]);
    let tail: RoomRecord["tail"];
    for (const [id, chunk] of held) {
      if (!chunk) this.#writer.delete("chunks", roomKey(this.roomId, id));
      else if (id === lastId) tail = { id, chunk };
      else this.#writer.put("chunks", roomKey(this.roomId, id), chunk);
    }
    return { logs: Array.from(this.logs, ([name, chunks]) => ({ name, chunks })), tail };
  }
}

export function uniqueEvents(events: readonly RoomEvent[]): RoomEvent[] {
  const seen = new Set<string>();
  return events.filter(({ event_id: id }) => !seen.has(id) && seen.add(id));
}
