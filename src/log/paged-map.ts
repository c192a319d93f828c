import { hash } from "../protocol/hash.js";
import { DamagedRecordError, roomKey, type Paging, type Records } from "../storage/records.js";
import type { Reader, Writer } from "../storage/transaction.js";

type PagedTable = "state" | "receipts";
type ValueOf<T extends PagedTable> = Records[T] extends ReadonlyMap<string, infer V> ? V : never;
type PageOf<T extends PagedTable> = ReadonlyMap<string, ValueOf<T>>;

export const NO_PAGES: Paging<never> = { pages: 0, size: 0 };
const PAGE_SIZE = 128;
/** The room's record is written for each message, so it takes no more entries than this. */
const SMALL = PAGE_SIZE / 2;

/** Few enough for one task, and for the journal to name each to other tabs. */
export const PAGES_A_TASK = 32;

/** How many pages a large map of this many entries has. */
export function pagesFor(size: number): number {
  return 2 ** Math.ceil(Math.log2(size / PAGE_SIZE));
}

/** Groups entries so that each group falls on a task's worth of pages, in a map with room for `size`. */
export function slicesOf<V>(entries: ReadonlyMap<string, V>, size: number): [string, V][][] {
  const pages = Math.max(1, pagesFor(size));
  const slices = Array.from({ length: Math.ceil(pages / PAGES_A_TASK) }, (): [string, V][] => []);
  for (const entry of entries) slices[Math.floor((hash(entry[0]) % pages) / PAGES_A_TASK)]?.push(entry);
  return slices.filter((slice) => slice.length > 0);
}

/**
 * A room's map. A small one is part of the room's own record, so a first sync writes few records. A large one is hashed
 * over as many as it needs, so a change there rewrites only a small part.
 */
export class PagedMap<T extends PagedTable> {
  readonly #edited = new Map<number, Map<string, ValueOf<T>>>();
  readonly #stored: Paging<PageOf<T>>;
  #paging: Paging<PageOf<T>>;
  readonly #reader: Reader;
  readonly #table: T;
  readonly #roomId: string;

  constructor(reader: Reader, table: T, roomId: string, paging: Paging<PageOf<T>>) {
    this.#reader = reader;
    this.#table = table;
    this.#roomId = roomId;
    this.#stored = this.#paging = paging;
  }

  get isEdited(): boolean {
    return this.#paging !== this.#stored;
  }

  async get(key: string): Promise<ValueOf<T> | undefined> {
    const place = this.#placeOf(key);
    return (this.#atHand(place) ?? (await this.#read(place))).get(key);
  }

  get pageCount(): number {
    return this.#paging.pages || 1;
  }

  pages(from = 0, to = Infinity): Promise<PageOf<T>[]> {
    const length = Math.min(to, this.pageCount) - from;
    return Promise.all(Array.from({ length }, async (_, n) => this.#atHand(from + n) ?? this.#read(from + n)));
  }

  /** Makes room for `size` entries, so that the map is not spread again and again as they come. */
  async reserve(size: number): Promise<void> {
    if (size <= Math.max(SMALL, this.#paging.pages * PAGE_SIZE)) return;
    const old = await this.pages();
    this.#paging = { pages: pagesFor(size), size: this.#paging.size };
    for (let place = 0; place < this.#paging.pages; place++) this.#edited.set(place, new Map());
    for (const page of old) for (const [key, value] of page) this.#edited.get(this.#placeOf(key))?.set(key, value);
  }

  /** `change` gets the key's value and returns its next. `undefined` deletes. */
  async update(key: string, change: (value: ValueOf<T> | undefined) => ValueOf<T> | undefined): Promise<void> {
    const place = this.#placeOf(key);
    const current = this.#atHand(place) ?? (await this.#read(place));
    const before = current.get(key);
    const after = change(before);
    if (after === before) return;
    const page = this.#edited.get(place) ?? new Map(current);
    this.#edited.set(place, page);
    if (after === undefined) page.delete(key);
    else page.set(key, after);
    const growth = Number(before === undefined) - Number(after === undefined);
    this.#paging = { pages: this.#paging.pages, size: this.#paging.size + growth };
  }

  clear(): void {
    this.#edited.clear();
    this.#paging = NO_PAGES;
  }

  async save(writer: Writer): Promise<Paging<PageOf<T>>> {
    if (!this.isEdited) return this.#stored;
    await this.reserve(this.#paging.size);
    for (let place = this.#paging.pages; place < this.#stored.pages; place++) {
      writer.delete(this.#table, roomKey(this.#roomId, place));
    }
    if (this.#paging.pages === 0) return { ...this.#paging, entries: this.#edited.get(0) };
    for (const [place, page] of this.#edited) {
      writer.put<PagedTable>(this.#table, roomKey(this.#roomId, place), page as Records[PagedTable]);
    }
    return this.#paging;
  }

  #placeOf(key: string): number {
    return this.#paging.pages > 1 ? hash(key) % this.#paging.pages : 0;
  }

  #atHand(place: number): PageOf<T> | undefined {
    const { pages, entries } = this.#paging;
    return this.#edited.get(place) ?? (pages === 0 ? (entries ?? new Map()) : undefined);
  }

  async #read(place: number): Promise<PageOf<T>> {
    const page = await this.#reader.get(this.#table, roomKey(this.#roomId, place));
    if (!page) throw new DamagedRecordError(this.#table);
    return page as PageOf<T>;
  }
}
