import { wrap } from "idb";
import { DamagedRecordError } from "./records.js";
import { CACHE_TABLES, StorageError, type Mode, type Table } from "./storage.js";

// Browsers keep each `Blob` in a file of its own, and Chromium each record over 64 KiB too. Such a file can be lost.

/** What a transaction has read that may have a lost file behind it. */
export interface Suspects {
  readonly failed: (readonly [Table, string | IDBKeyRange])[];
  readonly files: Map<string, Blob>;
}

/** Drops what has lost its file. Each look takes a transaction of its own, since Chromium aborts one that meets a loss. */
export class LostFiles {
  readonly #begin: (mode: Mode) => Promise<IDBTransaction>;
  readonly #report: (error: Error) => void;

  constructor(begin: (mode: Mode) => Promise<IDBTransaction>, report: (error: Error) => void) {
    this.#begin = begin;
    this.#report = report;
  }

  /** Resolves with whether it dropped a precious record. A loss in the cache is thrown, so that the cache is rebuilt. */
  async dropRecords({ failed }: Suspects): Promise<boolean> {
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

  /** A `Blob` is handed out with no look at its file, and the upload of one that has none would seem to meet no network. */
  async dropBlobs({ files }: Suspects): Promise<void> {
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
    // A journal that is damaged is begun afresh with care for the IDs in use, and one that is absent is not.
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
