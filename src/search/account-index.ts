import { audit, concatMap, Subject } from "rxjs";
import type { Runtime } from "../client/runtime.js";
import { nextTask, onAbort, pause } from "../http/waiting.js";
import { readIgnoredUsers } from "../log/account-data.js";
import { memoize } from "../protocol/memoize.js";
import { observe } from "../reactive/observe.js";
import type { ChangeSet, Reader } from "../storage/transaction.js";
import { byNewest, type LocalSearchResult } from "./results.js";
import { RoomIndex } from "./room-index.js";
import { TextIndex } from "./text-index.js";

export interface Query {
  readonly words: readonly string[];
  readonly roomId: string | undefined;
  readonly limit: number;
  readonly after: LocalSearchResult | undefined;
}

const ROOM_ADDRESS = /^(rooms|chunks|outbox)\/([^\0]*)(?:\0(.*))?$/;
/** Changes are taken in after this long, so that they do not pile up for the next search. */
const CATCH_UP_MS = 2000;

/** One account's index, in this tab's memory. It notes which rooms each commit changes, and reads those again. */
export class AccountIndex {
  readonly #text = new TextIndex();
  readonly #rooms = new Map<string, RoomIndex>();
  readonly #staleRooms = new Set<string>();
  readonly #changed$ = new Subject<void>();
  readonly #closing = new AbortController();
  readonly #runtime: Runtime;
  /** Until a search of all rooms, only those that were searched are indexed. */
  #coversAll = false;
  #knowsAllRooms = false;
  #queue: Promise<unknown> = Promise.resolve();

  /** It closes when the session ends. */
  constructor(runtime: Runtime, onClose: () => void) {
    this.#runtime = runtime;
    const unwatch = runtime.database.watch((_, changes) => {
      this.#note(changes);
      // A view is told "all" until it has published once.
      return changes === "all" ? Promise.resolve(() => undefined) : undefined;
    });
    const catchUps$ = this.#changed$.pipe(
      audit(() => observe((signal) => pause(CATCH_UP_MS, signal))),
      concatMap(() => observe((signal) => this.#catchUp(signal))),
    );
    const catchingUp = runtime.keepAlive.whileRunning(catchUps$).subscribe();
    const session = runtime.credentials.signal;
    const close = (): void => this.close(session.reason as Error);
    onAbort(session).add(close);
    this.#closing.signal.addEventListener("abort", () => {
      onAbort(session).delete(close);
      catchingUp.unsubscribe();
      unwatch();
      onClose();
    });
  }

  close(reason?: Error): void {
    this.#closing.abort(reason);
  }

  open(roomId: string | undefined): Promise<void> {
    return this.#inTurn(() => this.#cover(roomId));
  }

  search({ words, roomId, limit, after }: Query): Promise<LocalSearchResult[]> {
    return this.#inTurn(async () => {
      await this.#cover(roomId);
      const ignored = await this.#runtime.database.read(readIgnoredUsers);
      this.#closing.signal.throwIfAborted();
      // A policy list's patterns are slow to match, and one sender has many messages.
      const isIgnored = new Map<string, boolean>();
      const isWanted = (result: LocalSearchResult): boolean =>
        (roomId === undefined || result.roomId === roomId) &&
        (!after || byNewest(after, result) < 0) &&
        !memoize(isIgnored, result.sender, () => ignored.has(result.sender));
      return this.#text.find(words, limit, isWanted);
    });
  }

  /** One at a time, so that no search sees a room that is half read: an original without its edit, say. */
  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(work);
    this.#queue = result.then(
      () => undefined,
      () => undefined,
    );
    return result;
  }

  #note(changes: ChangeSet): void {
    if (changes === "all") {
      this.#knowsAllRooms = false;
      for (const [roomId, room] of this.#rooms) {
        room.noteUnknownChanges();
        this.#staleRooms.add(roomId);
      }
    } else for (const address of changes) this.#noteRecord(address);
    if (this.#staleRooms.size > 0) this.#changed$.next();
  }

  #noteRecord(address: string): void {
    const [, table, roomId, part] = ROOM_ADDRESS.exec(address) ?? [];
    if (roomId === undefined) return;
    const room = this.#rooms.get(roomId);
    if (room ?? this.#coversAll) this.#staleRooms.add(roomId);
    if (table === "rooms") room?.noteTailChanged();
    if (table === "chunks") room?.noteChanged(Number(part));
  }

  async #catchUp(signal: AbortSignal): Promise<void> {
    await this.#inTurn(() => this.#update([...this.#staleRooms], signal)).catch((error: Error) => {
      if (!signal.aborted) this.#runtime.report(error);
    });
  }

  /** Brings one room up to date, or all of them. */
  async #cover(roomId: string | undefined): Promise<void> {
    const { signal } = this.#closing;
    signal.throwIfAborted();
    if (roomId === undefined) {
      this.#coversAll = true;
      if (!this.#knowsAllRooms) await this.#runtime.database.read((reader) => this.#listRooms(reader));
    } else if (!this.#rooms.has(roomId)) this.#staleRooms.add(roomId);
    const wanted = [...this.#staleRooms].filter((id) => roomId === undefined || id === roomId);
    await this.#update(wanted, signal);
  }

  async #listRooms(reader: Reader): Promise<void> {
    for (const { id } of await reader.list("summaries", "")) if (!this.#rooms.has(id)) this.#staleRooms.add(id);
    this.#knowsAllRooms = true;
  }

  async #update(roomIds: readonly string[], signal: AbortSignal): Promise<void> {
    for (const roomId of roomIds) {
      for (let isDone = false; !isDone;) {
        signal.throwIfAborted();
        isDone = await this.#runtime.database.read((reader) => this.#readSlice(reader, roomId));
        // Memory and SQLite answer without leaving the task.
        do await nextTask();
        while (!signal.aborted && this.#text.work());
      }
    }
    // What an update that was stopped has left.
    while (!signal.aborted && this.#text.work()) await nextTask();
    signal.throwIfAborted();
  }

  /** All of it is inside the transaction, so no commit can be noted between the reading and the clearing of the mark. */
  async #readSlice(reader: Reader, roomId: string): Promise<boolean> {
    const room = memoize(this.#rooms, roomId, () => new RoomIndex(roomId, this.#text));
    const isDone = await room.readSlice(reader);
    if (isDone) this.#staleRooms.delete(roomId);
    return isDone;
  }
}
