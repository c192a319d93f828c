import type { IDBPDatabase, IDBPTransaction } from "idb";

type Migration = (database: IDBPDatabase, upgrade: IDBPTransaction<unknown, string[], "versionchange">) => void;

/**
 * Step `n` takes a database from format `n` to `n + 1`. A released step never changes: append another.
 * A step may clear the cache tables, but must preserve the others, whose records cannot be fetched again.
 */
export const MIGRATIONS: readonly Migration[] = [
  (database) => {
    const precious = ["journal", "session", "outbox", "files", "encryption"];
    const cache = ["sync", "accountData", "summaries", "rooms", "state", "receipts", "chunks", "undecrypted"];
    for (const table of [...precious, ...cache]) database.createObjectStore(table);
  },
  // The tables stay, and `sync/repair.ts` mends the cache. The new version stops tabs of the earlier release, which
  // would send messages without waiting for a pending change (see outbox-record.ts).
  () => undefined,
];

/** The version of the IndexedDB database. */
export const FORMAT_VERSION = MIGRATIONS.length;
