import type { RoomEvent } from "../protocol/events.js";
import { hash } from "../protocol/hash.js";
import { keyOf } from "../protocol/identifiers.js";
import type { Chunk, ChunkInfo, RoomRecord } from "../storage/records.js";
import type { Reader } from "../storage/transaction.js";
import { withLoading } from "./load-room.js";
import { Overlay } from "./overlay.js";

/** The log that sync appends to. */
export const MAIN = "main";
/** Single events that were fetched by ID, in no order. */
export const LOOSE = "loose";

/** A thread's events, which the server pages apart from the room's. */
export function threadLog(rootId: string): string {
  return `thread:${rootId}`;
}

/** History around a linked event, until it is found to overlap the main log. The prefix is part of the stored format. */
export function detachedLog(eventId: string): string {
  return `island:${eventId}`;
}

/** The chunks of each log, by the log's name and oldest first. It is a class so that immer does not draft them. */
export class Directory {
  constructor(readonly byName: ReadonlyMap<string, readonly ChunkInfo[]>) {}

  /** Without `chunks`, the log is removed. */
  with(name: string, chunks?: readonly ChunkInfo[]): Directory {
    const byName = new Map(this.byName);
    if (chunks) byName.set(name, chunks);
    else byName.delete(name);
    return new Directory(byName);
  }
}

/** A room's stored events: named logs of chunks, with explicit gaps between the chunks. */
export interface Logs {
  readonly logs: Directory;
  readonly chunks: Overlay<Chunk>;
}

export function logsOf(room: RoomRecord | undefined): Logs {
  return {
    logs: new Directory(new Map(room?.logs.map(({ name, chunks }) => [name, chunks]))),
    chunks: new Overlay("chunks", new Map(room?.tail && [[room.tail.id, room.tail.chunk]])),
  };
}

export function chunksOf({ logs }: Logs, name: string): readonly ChunkInfo[] {
  return logs.byName.get(name) ?? [];
}

/** The main log's chunks since its last gap. Every edit, reaction and redaction of their events is stored too. */
export function lastRun(logs: Logs): readonly ChunkInfo[] {
  const main = chunksOf(logs, MAIN);
  return main.slice(runStart(main, main.length - 1));
}

/** Whether events are missing between stored ones, and not only before the oldest. */
export function hasInnerGap(logs: Logs): boolean {
  return chunksOf(logs, MAIN).some((info, position) => position > 0 && info.gap);
}

export function allChunks({ logs }: Logs): ChunkInfo[] {
  return [...logs.byName.values()].flat();
}

export function logNames({ logs }: Logs, prefix = ""): string[] {
  return [...logs.byName.keys()].filter((name) => name.startsWith(prefix));
}

export function readChunk({ chunks }: Logs, { id }: ChunkInfo): Chunk {
  return chunks.get(id);
}

export function readChunks({ chunks }: Logs, infos: readonly ChunkInfo[]): (readonly [ChunkInfo, Chunk])[] {
  return chunks.getAll(infos.map(({ id }) => id)).map((chunk, n) => [infos[n] as ChunkInfo, chunk]);
}

/**
 * The main log's chunks, for a search back from its end. Each load asks for twice as many as the last, so that a long
 * search is run again only a few times.
 */
export function* newestFirst(logs: Logs): Generator<Chunk> {
  const main = chunksOf(logs, MAIN);
  for (let end = main.length, count = 1; end > 0; end -= count, count *= 2)
    yield* logs.chunks.getAll(main.slice(Math.max(0, end - count), end).map(({ id }) => id)).reverse();
}

export function eventsIn({ chunks }: Logs, infos: readonly ChunkInfo[]): RoomEvent[] {
  return eventsOf(chunks.getAll(infos.map(({ id }) => id)));
}

/** The chunks that may hold, or point at, one of `ids`, going by their indexes. */
export function mentioning(
  logs: Logs,
  ids: Iterable<string>,
  among: readonly ChunkInfo[] = allChunks(logs),
): ChunkInfo[] {
  if (among.length === 0) return [];
  const hashes = new Set(Array.from(ids, hash));
  return among.filter((info) => info.marks.some((one) => hashes.has(one)));
}

/** Has the chunks that mention `ids` loaded together, ahead of a loop that would ask for them one by one. */
export function preload(logs: Logs, ids: Iterable<string>): void {
  readChunks(logs, mentioning(logs, ids));
}

/** For each of `ids` that is in the log, the position of its chunk. */
export function locate(logs: Logs, name: string, ids: readonly string[]): Map<string, number> {
  const chunks = chunksOf(logs, name);
  const wanted = new Set(ids);
  const places = new Map<string, number>();
  for (const [info, { events }] of readChunks(logs, mentioning(logs, ids, chunks)))
    for (const { event_id: id } of events) if (wanted.has(id)) places.set(id, chunks.indexOf(info));
  return places;
}

/** By event ID or item key, in any log. */
export function findEvent(logs: Logs, target: string): RoomEvent | undefined {
  return eventsIn(logs, mentioning(logs, [target])).find(
    (event) => event.event_id === target || keyOf(event) === target,
  );
}

/** The selectors above, for a query: each loads the chunks that it needs. */
export class RoomLog {
  readonly #logs: Logs;
  readonly select: <T>(selector: (logs: Logs) => T) => Promise<T>;

  constructor(reader: Reader, roomId: string, room: RoomRecord | undefined) {
    this.#logs = logsOf(room);
    this.select = (selector) => withLoading(reader, roomId, () => selector(this.#logs));
  }

  readonly chunksOf = (name: string): readonly ChunkInfo[] => chunksOf(this.#logs, name);
  readonly lastRun = (): readonly ChunkInfo[] => lastRun(this.#logs);
  readonly allChunks = (): ChunkInfo[] => allChunks(this.#logs);
  readonly names = (prefix?: string): string[] => logNames(this.#logs, prefix);
  readonly mentioning = (ids: Iterable<string>, among?: readonly ChunkInfo[]): ChunkInfo[] =>
    mentioning(this.#logs, ids, among);
  readonly read = (info: ChunkInfo): Promise<Chunk> => this.select((logs) => readChunk(logs, info));
  readonly eventsIn = (infos: readonly ChunkInfo[]): Promise<RoomEvent[]> =>
    this.select((logs) => eventsIn(logs, infos));
  readonly locate = (name: string, ids: readonly string[]): Promise<Map<string, number>> =>
    this.select((logs) => locate(logs, name, ids));
  readonly find = (target: string): Promise<RoomEvent | undefined> => this.select((logs) => findEvent(logs, target));
}

export function idsOf(events: readonly RoomEvent[]): string[] {
  return events.map((event) => event.event_id);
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
