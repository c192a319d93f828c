import { openDB, unwrap, wrap, type IDBPDatabase } from "idb";
import { BlobFallback, MOST_BLOBS, UnpreparedBlobError } from "./blob-fallback.js";
import { browserTabs } from "./browser-tabs.js";
import { LostFiles, type SuspectReads } from "./lost-files.js";
import { FORMAT_VERSION, MIGRATIONS } from "./migrations.js";
import { withPacking } from "./packing.js";
import {
  StorageError,
  TABLES,
  type ClientStorage,
  type Connection,
  type Mode,
  type Table,
  type Transaction,
} from "./storage.js";

/** One IndexedDB database an account, named `matrix-stores:<name>`. */
export function indexedDbStorage(): ClientStorage {
  return {
    connect(account, report) {
      const name = `matrix-stores:${account}`;
      let opened: Promise<IDBPDatabase> | undefined;

      const close = (): void => {
        opened?.then(
          (database) => database.close(),
          () => undefined,
        );
        opened = undefined;
      };
      const open = async (): Promise<IDBPDatabase> =>
        openDB(name, FORMAT_VERSION, {
          upgrade(database, from, _to, upgrade) {
            for (const migrate of MIGRATIONS.slice(from)) migrate(database, upgrade);
          },
          blocked() {
            const message = "Another tab has this app's database open in an older format. Close that tab to go on.";
            report(new StorageError(message, "failed"));
          },
          blocking(_ours, theirs) {
            close();
            if (theirs !== null) report(newerFormat());
          },
          terminated: close,
        });
      const begin = async (mode: Mode): Promise<IDBTransaction> =>
        unwrap(await (opened ??= open())).transaction(TABLES, mode === "read" ? "readonly" : "readwrite", {
          durability: mode === "durable" ? "strict" : "relaxed",
        });
      const lostFiles = new LostFiles(begin, report);
      const blobs = new BlobFallback(begin);

      const attempt: Connection["transact"] = async (mode, work) => {
        // The browser can close a connection behind our back, so a failure to begin is retried on a new one.
        const transaction = await begin(mode)
          .catch(() => (close(), begin(mode)))
          .catch((cause: unknown) => {
            close();
            throw explain(cause, "denied");
          });
        const suspects: SuspectReads = { failed: [], files: new Map() };
        try {
          const result = await run(transaction, (bare) => withPacking(blobs.around(bare), work), suspects);
          if (suspects.files.size > 0) await lostFiles.dropBlobs(suspects).catch(report);
          return result;
        } catch (error) {
          const isUnexplained = error instanceof StorageError && error.reason === "failed";
          if (isUnexplained && (await lostFiles.dropRecords(suspects))) return attempt(mode, work);
          throw error;
        }
      };
      const preparing = <T>(run: () => Promise<T>, blobsLeft: number): Promise<T> =>
        run().catch(async (error: unknown) => {
          if (!(error instanceof UnpreparedBlobError) || blobsLeft === 0) throw error;
          await blobs.prepare(error.blob).catch((cause: unknown) => {
            throw explain(cause, "failed");
          });
          return preparing(run, blobsLeft - 1);
        });
      const transact: Connection["transact"] = (mode, work) => preparing(() => attempt(mode, work), MOST_BLOBS);

      return { ...browserTabs(name), database: name, close, transact };
    },
  };
}

/** Transactions are on the path of every message, so they use IndexedDB directly and not idb's proxies. */
async function run<T>(
  bare: IDBTransaction,
  work: (transaction: Transaction) => Promise<T>,
  suspects: SuspectReads,
): Promise<T> {
  const done = new Promise<StorageError | undefined>((resolve) => {
    bare.oncomplete = (): void => resolve(undefined);
    bare.onabort = (): void => resolve(explain(bare.error, "failed"));
  });
  const read = <V>(table: Table, query: string | IDBKeyRange, request: IDBRequest<V>): Promise<V> =>
    new Promise((resolve, reject) => {
      request.onsuccess = (): void => {
        if (table === "files" && request.result instanceof Blob) suspects.files.set(query as string, request.result);
        resolve(request.result);
      };
      request.onerror = (): void => {
        suspects.failed.push([table, query]);
        reject(request.error ?? new DOMException());
      };
    });
  let result: T;
  try {
    result = await work({
      get: (table, key) => read<unknown>(table, key, bare.objectStore(table).get(key)),
      list(table, prefix) {
        const range = IDBKeyRange.bound(prefix, `${prefix}\uffff`);
        return read<unknown[]>(table, range, bare.objectStore(table).getAll(range));
      },
      keys: (table) => wrap(bare.objectStore(table).getAllKeys()) as Promise<string[]>,
      // A write that fails aborts the transaction, so none needs a promise. Never call `commit()` here: Firefox would
      // then keep the other writes unless the one that failed was the last.
      put: (table, key, value) => void bare.objectStore(table).put(value, key),
      delete: (table, key) => void bare.objectStore(table).delete(key),
      clear: (table) => void bare.objectStore(table).clear(),
    });
  } catch (error) {
    try {
      bare.abort();
    } catch {
      // It has already ended.
    }
    await done;
    throw error instanceof DOMException ? explain(bare.error ?? error, "failed") : error;
  }
  // What was read is committed already, so a reader need not wait for its transaction to end.
  const failure = bare.mode === "readonly" ? undefined : await done;
  if (failure) throw failure;
  return result;
}

function newerFormat(): StorageError {
  return new StorageError("A newer release of this app has upgraded its database. Reload to use it.", "newer-format");
}

function explain(cause: unknown, otherwise: "denied" | "failed"): StorageError {
  const name = cause instanceof Error || cause instanceof DOMException ? cause.name : "unknown error";
  if (name === "VersionError") return newerFormat();
  if (name === "QuotaExceededError") return new StorageError("Storage is full. Free some space.", "full", { cause });
  const what = otherwise === "denied" ? "could not be opened" : "failed";
  return new StorageError(`IndexedDB ${what} (${name}).`, otherwise, { cause });
}
