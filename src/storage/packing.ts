import { hash } from "../protocol/hash.js";
import { compareText, isObject, stringAt } from "../protocol/json.js";
import { memoize } from "../protocol/memoize.js";
import { isString } from "./fields.js";
import { DamagedRecordError, type RoomRecord } from "./records.js";
import type { Transaction } from "./storage.js";
import { fromRow, toRow, type Row } from "./summary-row.js";

// How records lie in IndexedDB, which is slow by the record and by the object, and fast by the byte. This is part of
// the stored format. Other storages get each record as it is.

const SUMMARY_PAGES = 128;

/** Rows as JSON, each a string of its own: one changes without parsing the rest, and an emoji widens only its own. */
type Page = string[];
type Entry = [key: string, value: unknown];

/** The key of the record that holds a room's summary, with those of about one room in 128. */
export function summaryPageOf(roomId: string): string {
  return String(hash(roomId) % SUMMARY_PAGES);
}

/** Runs `work` on a transaction that packs what is put and unpacks what is read. */
export async function withPacking<T>(bare: Transaction, work: (transaction: Transaction) => Promise<T>): Promise<T> {
  const pages = new Map<string, Promise<Page>>();
  /** The rows that have been put, by page and key. They join their pages at the end, so that each is written once. */
  const edits = new Map<string, Map<string, string | undefined>>();
  /** A listing found no page, so there is none to read but those that this transaction has written. */
  let isEmpty = false;
  const edit = (key: string, row?: string): void =>
    void memoize(edits, summaryPageOf(key), () => new Map<string, unknown>()).set(key, row);
  const readPage = (page: string): Promise<Page> =>
    memoize(pages, page, async () => (isEmpty ? [] : asPage((await bare.get("summaries", page)) ?? [])));
  const flush = async (): Promise<void> => {
    const writes = Array.from(edits, async ([page, changes]) => {
      const rows = await readPage(page);
      for (const [key, row] of changes) {
        const index = rowIndex(rows, key);
        if (index >= 0) rows.splice(index, 1);
        if (row) rows.push(row);
      }
      bare.put("summaries", page, rows);
    });
    edits.clear();
    await Promise.all(writes);
  };
  const readAll = async (): Promise<Entry[]> => {
    if (edits.size > 0) await flush();
    const stored = await bare.list("summaries", "");
    isEmpty = stored.length === 0;
    const entries: Entry[] = [];
    for (const page of stored) for (const row of asPage(page)) entries.push(unpackRow(row));
    return entries.sort((a, b) => compareText(a[0], b[0]));
  };

  const result = await work({
    async get(table, key) {
      if (table === "rooms") return unpackRoom(await bare.get(table, key));
      if (table !== "summaries") return bare.get(table, key);
      if (edits.get(summaryPageOf(key))?.has(key)) await flush();
      const rows = await readPage(summaryPageOf(key));
      const row = rows[rowIndex(rows, key)];
      return row && unpackRow(row)[1];
    },
    async list(table, prefix) {
      if (table === "rooms") return (await bare.list(table, prefix)).map(unpackRoom);
      if (table !== "summaries") return bare.list(table, prefix);
      return (await readAll()).filter((entry) => entry[0].startsWith(prefix)).map((entry) => entry[1]);
    },
    keys: async (table) => (table === "summaries" ? (await readAll()).map(([key]) => key) : bare.keys(table)),
    put(table, key, value) {
      if (table === "summaries") edit(key, JSON.stringify(toRow(key, value)));
      else bare.put(table, key, table === "rooms" ? packRoom(value) : value);
    },
    delete: (table, key) => (table === "summaries" ? edit(key) : bare.delete(table, key)),
    clear(table) {
      if (table === "summaries") [pages, edits].forEach((cache) => cache.clear());
      bare.clear(table);
    },
  });
  if (edits.size > 0) await flush();
  return result;
}

/** Gives the pages for the records of format 2, which had one summary each. */
export function packSummaries(keys: readonly string[], summaries: readonly unknown[]): [key: string, Page][] {
  const pages = new Map<string, Page>();
  for (const [n, key] of keys.entries())
    memoize(pages, summaryPageOf(key), (): Page => []).push(JSON.stringify(toRow(key, summaries[n])));
  return [...pages];
}

function asPage(value: unknown): Page {
  if (Array.isArray(value) && value.every(isString)) return value;
  throw new DamagedRecordError("summaries");
}

function rowIndex(rows: Page, key: string): number {
  const start = `[${JSON.stringify(key)},`;
  return rows.findIndex((row) => row.startsWith(start));
}

function unpackRow(json: string): Entry {
  try {
    const row = JSON.parse(json) as Row;
    return [row[0], fromRow(row)];
  } catch {
    throw new DamagedRecordError("summaries");
  }
}

/** The key under which a room is stored as JSON. A room that an earlier format wrote is not packed. */
const PACKED = "matrix-stores.room";

function packRoom(value: unknown): unknown {
  if (!isObject(value) || !(value.unread instanceof Map)) return value;
  return { [PACKED]: JSON.stringify(withMaps(value as RoomRecord, (map) => [...map])) };
}

function unpackRoom(value: unknown): unknown {
  const json = stringAt(value, PACKED);
  try {
    return json === undefined ? value : withMaps(JSON.parse(json) as RoomRecord, (entries) => new Map(entries));
  } catch {
    throw new DamagedRecordError("rooms");
  }
}

/** Passes each of a room's maps, which JSON lacks, through `convert`. */
function withMaps(room: RoomRecord, convert: (entries: Iterable<readonly [string, unknown]>) => unknown): unknown {
  const [state, receipts] = [room.state, room.receipts].map((paging) =>
    paging.entries ? { ...paging, entries: convert(paging.entries) } : paging,
  );
  return { ...room, unread: convert(room.unread), accountData: convert(room.accountData), state, receipts };
}
