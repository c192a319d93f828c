import { wrap } from "idb";
import { DamagedRecordError } from "./records.js";
import { CACHE_TABLES, StorageError, type Mode, type Table } from "./storage.js";

// Browsers keep each `Blob` in a file of its own, and Chromium each record over 64 KiB too. Such a file can be lost.

/** The reads of a transaction that may have met a lost file: those that failed, and those that returned a `Blob`. */
export interface SuspectReads {
  readonly failed: (readonly [Table, string | IDBKeyRange])[];
  readonly files: Map<string, Blob>;
}

/**
 * Deletes records whose file is lost. Each check has its own transaction, since Chromium aborts one that meets a loss.
 */
export class LostFiles {
  readonly #begin: (mode: Mode) => Promise<IDBTransaction>;
  readonly #report: (error: Error) => void;

  constructor(begin: (mode: Mode) => Promise<IDBTransaction>, report: (error: Error) => void) {
    this.#begin = begin;
    this.#report = report;
  }

  /**
   * Resolves with whether it deleted a record. A loss in a cache table is thrown instead, so that the cache is rebuilt.
   */
  async dropRecords({ failed }: SuspectReads): Promise<boolean> {
    let hasDropped = false;
    for (const [table, query] of failed) {
      if (!(await this.#isLost(table, query))) continue;
      if ((CACHE_TABLES as readonly Table[]).includes(table)) throw new DamagedRecordError(table);
      for (const key of await this.#read(table, (store) => store.getAllKeys(query))) {
        if (!(await this.#isLost(table, key))) continue;
        await this.#drop(table, key);
        hasDropped = true;
      }
    }
    return hasDropped;
  }

  /** IndexedDB returns a `Blob` without checking its file. Uploading a lost one would look like a network failure. */
  async dropBlobs({ files }: SuspectReads): Promise<void> {
    for (const [key, file] of files)
      if (await failsAsLost(file.slice(-1).arrayBuffer())) await this.#drop("files", key);
  }

  #isLost(table: Table, query: IDBValidKey | IDBKeyRange): Promise<boolean> {
    return failsAsLost(this.#read(table, (store) => store.getAll(query)));
  }

  async #read<T>(table: Table, ask: (store: IDBObjectStore) => IDBRequest<T>): Promise<T> {
    return wrap(ask((await this.#begin("read")).objectStore(table)));
  }

  async #drop(table: Table, key: IDBValidKey): Promise<void> {
    const transaction = await this.#begin("write");
    const store = transaction.objectStore(table);
    // A missing journal would restart the IDs at zero. A damaged one restarts them above those that are in use.
    if (table === "journal") store.put(null, key);
    else store.delete(key);
    await wrap(transaction).done;
    this.#report(
      new StorageError(`The browser has lost the file of a record in "${table}", so it was dropped.`, "damaged"),
    );
  }
}

function failsAsLost(read: Promise<unknown>): Promise<boolean> {
  return read.then(
    () => false,
    (error: unknown) => error instanceof DOMException && ["NotReadableError", "NotFoundError"].includes(error.name),
  );
}
