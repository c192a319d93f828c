import { DamagedRecordError } from "./records.js";
import { CACHE_TABLES, StorageError, type Table } from "./storage.js";

/**
 * What a storage gives for a record whose bytes it cannot decode. The cache is rebuilt, and any other record is `null`,
 * which is reported and skipped. A session is not skipped, since a client without one deletes its keys.
 */
export function unreadable(table: Table): null {
  if ((CACHE_TABLES as readonly Table[]).includes(table)) throw new DamagedRecordError(table);
  if (table !== "session") return null;
  throw new StorageError(
    "The stored session is damaged. Delete the storage, and sign in again as a new device.",
    "damaged",
  );
}
