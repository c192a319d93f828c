import { hash } from "../protocol/hash.js";
import type { Paging } from "../storage/records.js";
import { Overlay, type PartTable } from "./overlay.js";

type Page<V> = ReadonlyMap<string, V>;

/** Replaces the value of a key. `change` gets the present one, and gives the next, or `undefined` to delete it. */
export type Update<V> = (key: string, change: (value: V | undefined) => V | undefined) => void;

const PAGE_SIZE = 128;
/** The most entries that are stored in the room's own record, which is rewritten for each message. */
const MAX_INLINE = PAGE_SIZE / 2;

/** How many pages are read or written in one task. It is under the journal's limit, so other tabs re-read only those. */
export const PAGES_PER_TASK = 16;

/** How many pages a large map of this many entries has. */
export function pagesFor(size: number): number {
  return 2 ** Math.max(0, Math.ceil(Math.log2(size / PAGE_SIZE)));
}

/** Groups entries so that each group falls on a task's worth of pages, in a map with room for `size`. */
export function slicesOf<V>(entries: ReadonlyMap<string, V>, size: number): [string, V][][] {
  const pages = pagesFor(size);
  const slices = Array.from({ length: Math.ceil(pages / PAGES_PER_TASK) }, (): [string, V][] => []);
  for (const entry of entries) slices[Math.floor((hash(entry[0]) % pages) / PAGES_PER_TASK)]?.push(entry);
  return slices.filter((slice) => slice.length > 0);
}

/**
 * An immutable map of a room's state or receipts. A small one is part of the room's own record, so a first sync writes
 * few records. A large one is hashed over as many pages as it needs, so a change rewrites only a small part.
 */
export class PagedMap<V> {
  private constructor(
    /** How many records of its own it has. With none, its entries are page 0 of `overlay`. */
    readonly storedPages: number,
    readonly size: number,
    readonly overlay: Overlay<Page<V>>,
  ) {}

  static of<V>(table: PartTable, { pages, size, entries }: Paging<Page<V>> = { pages: 0, size: 0 }): PagedMap<V> {
    return new PagedMap(
      pages,
      size,
      new Overlay(table, new Map(pages === 0 ? [[0, entries ?? new Map<string, V>()]] : [])),
    );
  }

  get pageCount(): number {
    return this.storedPages || 1;
  }

  get(key: string): V | undefined {
    return this.overlay.get(this.#pageOf(key)).get(key);
  }

  /** As `get`, but the pages are loaded side by side. */
  getAll(keys: readonly string[]): (V | undefined)[] {
    return this.overlay.getAll(keys.map((key) => this.#pageOf(key))).map((page, n) => page.get(keys[n] as string));
  }

  pages(from = 0, to = Infinity): Page<V>[] {
    return this.overlay.getAll(Array.from({ length: Math.min(to, this.pageCount) - from }, (_, n) => from + n));
  }

  /** Gives the map with the updates that `edit` makes, or this one if they change nothing. */
  with(edit: (update: Update<V>) => void): PagedMap<V> {
    const copies = new Map<number, Map<string, V>>();
    let { size } = this;
    edit((key, change) => {
      const number = this.#pageOf(key);
      const page = copies.get(number) ?? this.overlay.get(number);
      const before = page.get(key);
      const after = change(before);
      if (after === before) return;
      const copy = copies.get(number) ?? new Map(page);
      copies.set(number, copy);
      if (after === undefined) copy.delete(key);
      else copy.set(key, after);
      size += Number(before === undefined) - Number(after === undefined);
    });
    return copies.size === 0 ? this : new PagedMap(this.storedPages, size, this.overlay.with(copies)).withRoomFor(size);
  }

  /** Spreads the entries over enough pages for `size` of them. */
  withRoomFor(size: number): PagedMap<V> {
    if (size <= Math.max(MAX_INLINE, this.storedPages * PAGE_SIZE)) return this;
    const pages = Array.from({ length: pagesFor(size) }, () => new Map<string, V>());
    for (const old of this.pages()) for (const [key, value] of old) pages[hash(key) % pages.length]?.set(key, value);
    return new PagedMap(pages.length, this.size, this.overlay.with(pages.entries()));
  }

  #pageOf(key: string): number {
    return this.storedPages > 1 ? hash(key) % this.storedPages : 0;
  }
}
