import type { IDBPDatabase, IDBPTransaction } from "idb";
import { packSummaries } from "./packing.js";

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
  // Summaries move into pages. A room is packed when it is next written.
  (_database, upgrade) => {
    const store = upgrade.objectStore("summaries");
    const rewrite = async (): Promise<unknown> => {
      const [keys, summaries] = await Promise.all([store.getAllKeys(), store.getAll(), store.clear()]);
      return Promise.all(packSummaries(keys as string[], summaries).map(([key, page]) => store.put(page, key)));
    };
    // A request that fails aborts the upgrade, and so fails the opening.
    rewrite().catch(() => undefined);
  },
];

/** The version of the IndexedDB database. */
export const FORMAT_VERSION = MIGRATIONS.length;
