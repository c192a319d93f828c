import type { Reader, Writer } from "../storage/ledger.js";
import { DamagedRecordError, roomKey, type Paging, type Records } from "../storage/records.js";

type PagedTable = "state" | "receipts";
type ValueOf<T extends PagedTable> = Records[T] extends ReadonlyMap<string, infer V> ? V : never;
type PageOf<T extends PagedTable> = ReadonlyMap<string, ValueOf<T>>;

export const NO_PAGES: Paging<never> = { pages: 0, size: 0 };
const PAGE_SIZE = 128;
/** The room's record is written for each message, so it takes no more entries than this. */
const SMALL = PAGE_SIZE / 2;

/** FNV-1a, cut to 30 bits so that engines hold it as a small integer. Part of the stored format. */
export function hash(text: string): number {
  let sum = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) sum = Math.imul(sum ^ text.charCodeAt(i), 0x01000193);
  return (sum ^ (sum >>> 15)) & 0x3fffffff;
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

  pages(): Promise<PageOf<T>[]> {
    const length = this.#paging.pages || 1;
    return Promise.all(Array.from({ length }, async (_, place) => this.#atHand(place) ?? this.#read(place)));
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
    if (this.#paging.size > Math.max(SMALL, this.#paging.pages * PAGE_SIZE)) await this.#spread();
    for (let place = this.#paging.pages; place < this.#stored.pages; place++) {
      writer.delete(this.#table, roomKey(this.#roomId, place));
    }
    if (this.#paging.pages === 0) return { ...this.#paging, entries: this.#edited.get(0) };
    for (const [place, page] of this.#edited) {
      writer.put<PagedTable>(this.#table, roomKey(this.#roomId, place), page as Records[PagedTable]);
    }
    return this.#paging;
  }

  async #spread(): Promise<void> {
    const old = await this.pages();
    const { size } = this.#paging;
    this.#paging = { pages: 2 ** Math.ceil(Math.log2(size / PAGE_SIZE)), size };
    for (let place = 0; place < this.#paging.pages; place++) this.#edited.set(place, new Map());
    for (const page of old) for (const [key, value] of page) this.#edited.get(this.#placeOf(key))?.set(key, value);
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
