import type { RoomEvent } from "../protocol/events.js";
import { hash } from "../protocol/hash.js";
import { keyOf } from "../protocol/identifiers.js";
import { DamagedRecordError, roomKey, type Chunk, type ChunkInfo, type RoomRecord } from "../storage/records.js";
import type { Reader } from "../storage/transaction.js";

/** The log that sync appends to. */
export const MAIN = "main";
/** Single events that were fetched by ID, in no order. */
export const LOOSE = "loose";

/** A thread's events, which the server pages apart from the room's. */
export function threadLog(rootId: string): string {
  return `thread:${rootId}`;
}

/** History around an event, until it is found to touch the main log. */
export function detachedLog(eventId: string): string {
  return `island:${eventId}`;
}

/** A room's stored events: named logs of chunks, oldest first, with explicit gaps between them. */
export class RoomLog {
  protected readonly logs: Map<string, readonly ChunkInfo[]>;
  protected readonly tail: RoomRecord["tail"];
  readonly #reader: Reader;

  constructor(
    reader: Reader,
    readonly roomId: string,
    room: RoomRecord | undefined,
  ) {
    this.#reader = reader;
    this.tail = room?.tail;
    this.logs = new Map(room?.logs.map(({ name, chunks }) => [name, chunks]));
  }

  chunksOf(log: string): readonly ChunkInfo[] {
    return this.logs.get(log) ?? [];
  }

  /** The main log's chunks since its last gap. Whatever has been done to their events is stored too. */
  lastRun(): readonly ChunkInfo[] {
    const main = this.chunksOf(MAIN);
    return main.slice(runStart(main, main.length - 1));
  }

  allChunks(): ChunkInfo[] {
    return [...this.logs.values()].flat();
  }

  names(prefix = ""): string[] {
    return [...this.logs.keys()].filter((name) => name.startsWith(prefix));
  }

  async read({ id }: ChunkInfo): Promise<Chunk> {
    if (id === this.tail?.id) return this.tail.chunk;
    const chunk = await this.#reader.get("chunks", roomKey(this.roomId, id));
    if (!chunk) throw new DamagedRecordError("chunks");
    return chunk;
  }

  async eventsIn(chunks: readonly ChunkInfo[]): Promise<RoomEvent[]> {
    return eventsOf(await Promise.all(chunks.map((info) => this.read(info))));
  }

  /** The chunks that may hold, or point at, one of `ids`. */
  mentioning(ids: Iterable<string>, among: readonly ChunkInfo[] = this.allChunks()): ChunkInfo[] {
    if (among.length === 0) return [];
    const marks = new Set(Array.from(ids, hash));
    return among.filter((info) => info.marks.some((mark) => marks.has(mark)));
  }

  /** For each of `ids` that is in the log, the index of its chunk. */
  async locate(log: string, ids: readonly string[]): Promise<Map<string, number>> {
    const chunks = this.chunksOf(log);
    const wanted = new Set(ids);
    const places = new Map<string, number>();
    for (const info of this.mentioning(ids, chunks)) {
      for (const { event_id: id } of (await this.read(info)).events)
        if (wanted.has(id)) places.set(id, chunks.indexOf(info));
    }
    return places;
  }

  /** By event ID or item key, in any log. */
  async find(target: string): Promise<RoomEvent | undefined> {
    const events = await this.eventsIn(this.mentioning([target]));
    return events.find((event) => event.event_id === target || keyOf(event) === target);
  }
}

export function eventsOf(chunks: readonly Chunk[]): RoomEvent[] {
  return chunks.flatMap((chunk) => chunk.events);
}

export async function readRoomLog(reader: Reader, roomId: string): Promise<RoomLog> {
  return new RoomLog(reader, roomId, await reader.get("rooms", roomId));
}

/** The index at which the unbroken run of chunks that holds `index` starts. */
export function runStart(chunks: readonly ChunkInfo[], index: number): number {
  while (index > 0 && !chunks[index]?.gap) index--;
  return Math.max(index, 0);
}
