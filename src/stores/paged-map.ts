import type { Reader, Writer } from "../storage/ledger.js";
import { DamagedRecordError, roomKey, type Paging, type Records } from "../storage/records.js";

type PagedTable = "state" | "receipts";
type ValueOf<T extends PagedTable> = Records[T] extends ReadonlyMap<string, infer V> ? V : never;

export const NO_PAGES: Paging = { pages: 0, size: 0 };
const PAGE_SIZE = 128;

/** FNV-1a, cut to 30 bits so that engines hold it as a small integer. Part of the stored format. */
export function hash(text: string): number {
  let sum = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) sum = Math.imul(sum ^ text.charCodeAt(i), 0x01000193);
  return (sum ^ (sum >>> 15)) & 0x3fffffff;
}

/**
 * A room's map, hashed over as many records as it needs: one for a small room, so a first sync writes few, and
 * hundreds for a large one, so a change there rewrites only a small part.
 */
export class PagedMap<T extends PagedTable> {
  readonly #edited = new Map<number, Map<string, ValueOf<T>>>();
  readonly #stored: Paging;
  #paging: Paging;
  readonly #reader: Reader;
  readonly #table: T;
  readonly #roomId: string;

  constructor(reader: Reader, table: T, roomId: string, paging: Paging) {
    this.#reader = reader;
    this.#table = table;
    this.#roomId = roomId;
    this.#stored = this.#paging = paging;
  }

  get size(): number {
    return this.#paging.size;
  }

  get isEdited(): boolean {
    return this.#edited.size > 0 || this.#paging !== this.#stored;
  }

  async get(key: string): Promise<ValueOf<T> | undefined> {
    return (await this.#page(this.#placeOf(key))).get(key);
  }

  pages(): Promise<ReadonlyMap<string, ValueOf<T>>[]> {
    return Promise.all(Array.from({ length: this.#paging.pages || 1 }, (_, place) => this.#page(place)));
  }

  /** `undefined` deletes. */
  async set(key: string, value: ValueOf<T> | undefined): Promise<void> {
    const place = this.#placeOf(key);
    const page = this.#edited.get(place) ?? new Map(await this.#page(place));
    this.#edited.set(place, page);
    const before = page.size;
    if (value === undefined) page.delete(key);
    else page.set(key, value);
    this.#paging = { pages: this.#paging.pages || 1, size: this.#paging.size + page.size - before };
  }

  clear(): void {
    this.#edited.clear();
    if (this.#paging.pages > 0) this.#paging = NO_PAGES;
  }

  async save(writer: Writer): Promise<Paging> {
    if (this.#paging.size > this.#paging.pages * PAGE_SIZE) await this.#spread();
    for (const [place, page] of this.#edited) {
      writer.put<PagedTable>(this.#table, roomKey(this.#roomId, place), page as Records[PagedTable]);
    }
    for (let place = this.#paging.pages; place < this.#stored.pages; place++) {
      writer.delete(this.#table, roomKey(this.#roomId, place));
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

  async #page(place: number): Promise<ReadonlyMap<string, ValueOf<T>>> {
    if (this.#paging.pages === 0) return new Map();
    const page = this.#edited.get(place) ?? (await this.#reader.get(this.#table, roomKey(this.#roomId, place)));
    if (!page) throw new DamagedRecordError(this.#table);
    return page as ReadonlyMap<string, ValueOf<T>>;
  }
}
