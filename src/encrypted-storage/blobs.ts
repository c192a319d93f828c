import { StorageError, type Table } from "../storage/storage.js";
import { addressOf } from "../storage/transaction.js";

/** Work that makes a new `Blob` under a new key each time would never end. */
const MAX_RUNS = 5;

/** A `Blob` cannot be read inside a transaction. So one that puts some is rolled back, and run again once they are read. */
export class Blobs {
  readonly #read: { readonly address: string; readonly blob: Blob; readonly bytes: Uint8Array }[] = [];
  readonly #wanted: { readonly address: string; readonly blob: Blob }[] = [];

  /** `undefined` until it has been read. A `Blob` that comes from storage is another object in each run. */
  bytesOf(table: Table, key: string, blob: Blob): Uint8Array | undefined {
    const address = addressOf(table, key);
    const found =
      this.#read.find((one) => one.blob === blob) ??
      this.#read.findLast((one) => one.address === address && one.blob.size === blob.size);
    if (!found) this.#wanted.push({ address, blob });
    return found?.bytes;
  }

  /** Call it last in a transaction. */
  requireAll(): void {
    if (this.#wanted.length > 0) throw new StorageError("A Blob has to be made before its transaction.", "failed");
  }

  async retrying<T>(transact: () => Promise<T>): Promise<T> {
    for (let runs = 1; ; runs++) {
      try {
        return await transact();
      } catch (error) {
        if (this.#wanted.length === 0 || runs === MAX_RUNS) throw error;
        for (const one of this.#wanted.splice(0))
          this.#read.push({ ...one, bytes: new Uint8Array(await one.blob.arrayBuffer()) });
      }
    }
  }
}
