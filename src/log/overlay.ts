export type PartTable = "chunks" | "state" | "receipts";

/**
 * Thrown by a reducer or selector that needs records which have not been loaded. Its caller loads them and runs it
 * again (see `load-room.ts`), so the reducer itself does no I/O, and a large room is never read whole. It does not
 * extend `Error`, since capturing a stack would cost more than the read.
 */
export class NotLoaded implements Error {
  readonly name = "NotLoaded";
  readonly message = "A record was read before it was loaded.";

  constructor(readonly missing: "outbox" | { table: PartTable; ids: number[]; into: Map<number, unknown> }) {}
}

/**
 * A room's numbered records in one table: those that have been loaded, with edits on top. Editing gives a new overlay.
 * It is a class so that immer neither drafts nor walks the events in it, which would slow every sync.
 */
export class Overlay<T> {
  readonly #table: PartTable;
  readonly #loaded: Map<number, T>;

  constructor(
    table: PartTable,
    loaded: Map<number, T>,
    /** `undefined` stands for a deleted record. */
    readonly edits: ReadonlyMap<number, T | undefined> = new Map(),
  ) {
    this.#table = table;
    this.#loaded = loaded;
  }

  get(id: number): T {
    return this.#peek(id) ?? (this.getAll([id])[0] as T);
  }

  /** Names all the missing records at once, so that they are loaded side by side. */
  getAll(ids: readonly number[]): T[] {
    const missing = ids.filter((id) => !this.#peek(id));
    if (missing.length > 0) throw new NotLoaded({ table: this.#table, ids: [...new Set(missing)], into: this.#loaded });
    return ids.map((id) => this.#peek(id) as T);
  }

  /** Each record that has been written, beside what it replaces. A new record replaces nothing. */
  written(): [next: T, previous: T | undefined][] {
    return [...this.edits].flatMap(([id, next]) => (next ? [[next, this.#loaded.get(id)]] : []));
  }

  with(edits: Iterable<readonly [number, T | undefined]>): Overlay<T> {
    return new Overlay(this.#table, this.#loaded, new Map([...this.edits, ...edits]));
  }

  #peek(id: number): T | undefined {
    return this.edits.get(id) ?? this.#loaded.get(id);
  }
}
