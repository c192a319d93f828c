import { wrap } from "idb";
import { at, stringAt } from "../protocol/json.js";
import { StorageError, type Mode, type Transaction } from "./storage.js";

// In a private window, WebKit's IndexedDB refuses every `Blob`. If the transaction holds any other request, it then
// never ends, and no later one begins. So a `Blob` is first tried alone, and where that fails files are stored as bytes.

interface FileBytes {
  readonly bytes: ArrayBuffer;
  readonly type: string;
}

/** In one transaction: a file and its thumbnail. Without a limit, work that makes a new `Blob` each time would never end. */
export const MOST_BLOBS = 2;

/** Ends a transaction, which can be run again after `prepare`. Neither the trial nor the reading fits inside it. */
export class UnpreparedBlobError extends StorageError {
  constructor(readonly blob: Blob) {
    super("This browser's IndexedDB cannot store the file.", "failed");
  }
}

export class BlobFallback {
  #storesBlobs: boolean | undefined;
  readonly #prepared = new WeakMap<Blob, FileBytes>();
  readonly #begin: (mode: Mode) => Promise<IDBTransaction>;

  constructor(begin: (mode: Mode) => Promise<IDBTransaction>) {
    this.#begin = begin;
  }

  /** A transaction that takes and gives a `Blob` in `files`, however it is stored. */
  around(bare: Transaction): Transaction {
    return {
      ...bare,
      get: (table, key) => (table === "files" ? bare.get(table, key).then(toBlob) : bare.get(table, key)),
      list: (table, prefix) =>
        table === "files" ? bare.list(table, prefix).then((files) => files.map(toBlob)) : bare.list(table, prefix),
      put: (table, key, value) => bare.put(table, key, table === "files" ? this.#storable(value) : value),
    };
  }

  async prepare(blob: Blob): Promise<void> {
    this.#storesBlobs ??= await this.#tryBlob();
    if (!this.#storesBlobs) this.#prepared.set(blob, { bytes: await blob.arrayBuffer(), type: blob.type });
  }

  #storable(value: unknown): unknown {
    if (this.#storesBlobs || !(value instanceof Blob)) return value;
    const bytes = this.#prepared.get(value);
    if (!bytes) throw new UnpreparedBlobError(value);
    return bytes;
  }

  async #tryBlob(): Promise<boolean> {
    const transaction = await this.#begin("write");
    try {
      await wrap(transaction.objectStore("files").put(new Blob(["trial"]), ""));
    } catch (error) {
      if (error instanceof DOMException && error.name === "UnknownError") return false;
      throw error;
    }
    transaction.abort();
    return true;
  }
}

function toBlob(stored: unknown): unknown {
  const bytes = at(stored, "bytes");
  return bytes instanceof ArrayBuffer ? new Blob([bytes], { type: stringAt(stored, "type") }) : stored;
}
