import { toError } from "../http/errors.js";
import { dropMedia } from "../storage/cached-media.js";
import { DamagedRecordError } from "../storage/records.js";
import { CACHE_TABLES, StorageError, type Connection, type Mode } from "../storage/storage.js";
import {
  RecordTransaction,
  type ChangeSet,
  type HotRecords,
  type Reader,
  type StoredReader,
  type Writer,
} from "../storage/transaction.js";
import { batched } from "./batch.js";
import type { Report } from "./store.js";

/** A projection of stored records. It reads inside the transaction, and publishes once that has committed. */
export type View<R = Reader> = (reader: R, changes: ChangeSet) => Promise<() => void> | undefined;

/** An `optional` write is not worth other data: if storage is full, it fails and evicts nothing. */
type Priority = Mode | "optional";

export interface CachePolicy {
  /** The addresses of the few small records that nearly every transaction reads. They are cached in memory. */
  readonly hot: readonly string[];
  /** Called when storage is full, to delete the cached records that are needed least. */
  evict(writer: Writer): Promise<void>;
}

/**
 * All reads and writes go through this. Each transaction ends by updating every view with its own changes and with what
 * other tabs have committed meanwhile, so all stores show the same state of the database.
 */
export interface Database extends Pick<StoredDatabase, "stored" | "connection" | "write" | "refresh" | "keepOpen"> {
  read<T>(work: (reader: Reader) => Promise<T>): Promise<T>;
  watch(view: View): () => void;
}

export class StoredDatabase implements Database {
  /** The same database without its provisional rooms, for work that must go by what is stored. */
  readonly stored: StoredDatabase = this;
  readonly #views = new Set<View<StoredReader>>();
  /** Views that must read everything: new ones, and ones whose last read failed. */
  readonly #stale = new Set<View<StoredReader>>();
  #last: HotRecords | undefined;
  #queue: Promise<unknown> = Promise.resolve();
  #queued = 0;
  #nextRefresh: Promise<void> | undefined;
  #isUsed = false;
  #staysOpen = false;
  readonly #report: Report;
  readonly #policy: CachePolicy;

  constructor(
    readonly connection: Connection,
    report: Report,
    policy: CachePolicy,
  ) {
    this.#report = report;
    this.#policy = policy;
  }

  read<T>(work: (reader: StoredReader) => Promise<T>): Promise<T> {
    return this.#enqueue("read", work);
  }

  /** Resolves once the change is stored and the stores show it. `work` may run again, if a record is damaged. */
  write<T>(work: (writer: Writer) => Promise<T> | T, mode: Exclude<Priority, "read"> = "write"): Promise<T> {
    return this.#enqueue(mode, work);
  }

  /** Brings the views up to date. Calls that overlap share one transaction. */
  refresh(): Promise<void> {
    const refresh = (this.#nextRefresh ??= this.#enqueue("read", () => void (this.#nextRefresh = undefined)));
    return refresh.catch((error: unknown) => {
      if (this.#nextRefresh === refresh) this.#nextRefresh = undefined;
      throw error;
    });
  }

  /** A view waits until the database is first used, so that subscribing alone does no I/O. */
  watch(view: View<StoredReader>): () => void {
    this.#views.add(view);
    this.#stale.add(view);
    if (this.#isUsed) this.refresh().catch(this.#report);
    return () => {
      this.#views.delete(view);
      this.#stale.delete(view);
    };
  }

  /** While `open` is false, the connection is closed whenever no transaction is queued. */
  async keepOpen(open: boolean): Promise<void> {
    this.#staysOpen = open;
    while (!this.#staysOpen && this.#queued > 0) await this.#queue;
    if (!this.#staysOpen) this.connection.close();
  }

  #enqueue<T>(mode: Priority, work: (records: RecordTransaction) => Promise<T> | T): Promise<T> {
    this.#isUsed = true;
    this.#queued++;
    const result = this.#queue.then(async () => {
      try {
        return await this.#transactOrEvict(mode, work);
      } catch (error) {
        // A read that failed may be among them.
        this.#last &&= { ...this.#last, records: [] };
        if (!(error instanceof DamagedRecordError)) throw error;
        this.#report(new StorageError(`${error.message} Rebuilding the cache.`, "damaged"));
        await this.#dropCache();
        return await this.#transactOrEvict(mode, work);
      } finally {
        if (--this.#queued === 0 && !this.#staysOpen) this.connection.close();
      }
    });
    this.#queue = result.catch(() => undefined);
    return result;
  }

  async #transactOrEvict<T>(mode: Priority, work: (records: RecordTransaction) => Promise<T> | T): Promise<T> {
    if (mode === "optional") return this.#transact("write", work);
    try {
      return await this.#transact(mode, work);
    } catch (error) {
      if (!isFull(error)) throw error;
      // Cached media goes first. Like `#dropCache`, this adds nothing, and so skips the journal.
      const hadMedia = await this.connection.transact("write", dropMedia).catch(this.#report);
      return hadMedia ? this.#transactOrEvict(mode, work) : this.#evictAndRetry(error, mode, work);
    }
  }

  /**
   * Evicts history and tries again. The rest of the cache is dropped only if the eviction itself could not be stored,
   * or if a durable write, such as of the session or the outbox, still does not fit.
   */
  async #evictAndRetry<T>(full: Error, mode: Mode, work: (records: RecordTransaction) => Promise<T> | T): Promise<T> {
    let hasEvicted = false;
    try {
      await this.#transact("write", async (records) => {
        await this.#policy.evict(records);
        hasEvicted = records.hasWritten;
      });
      if (hasEvicted) this.#report(new StorageError("Storage is full, so stored history was dropped.", "full"));
      hasEvicted = false;
      return await this.#transact(mode, work);
    } catch (error) {
      if (!isFull(error)) throw error;
      if (!hasEvicted && mode !== "durable") throw full;
      await this.#dropCache();
      return this.#transact(mode, work);
    }
  }

  async #dropCache(): Promise<void> {
    // A browser whose storage is full accepts only a transaction that adds nothing, so this one skips the journal.
    await this.connection.transact("write", (transaction) =>
      Promise.resolve(CACHE_TABLES.forEach((table) => transaction.clear(table))),
    );
    this.#last = undefined;
    await this.#transact("write", (records) => records.clear(CACHE_TABLES));
  }

  async #transact<T>(mode: Mode, work: (records: RecordTransaction) => Promise<T> | T): Promise<T> {
    const done = await this.connection.transact(mode, async (transaction) => {
      const records = new RecordTransaction(transaction, this.#report);
      await records.open(this.#last);
      const result = await work(records);
      const { commit, changes } = records.close(this.#last?.commit);
      return { result, commit, records, publications: await this.#readViews(records, changes) };
    });
    this.#last = { commit: done.commit, records: done.records.snapshot(this.#policy.hot) };
    if (done.records.hasWritten) this.connection.post({ type: "commit" });
    batched(() => {
      for (const publish of done.publications) publish();
    });
    return done.result;
  }

  #readViews(reader: StoredReader, changes: ChangeSet): Promise<(() => void)[]> {
    const reads: Promise<() => void>[] = [];
    for (const view of this.#views) {
      const read = view(reader, this.#stale.has(view) ? "all" : changes);
      if (read) reads.push(this.#isolateFaults(view, read));
    }
    return Promise.all(reads);
  }

  /** A fault in one view, such as an app's naming hook throwing, stops neither the commit nor the other views. */
  async #isolateFaults(view: View<StoredReader>, read: Promise<() => void>): Promise<() => void> {
    const fail = (error: unknown): void => {
      if (this.#views.has(view)) this.#stale.add(view);
      this.#report(toError(error));
    };
    try {
      const publish = await read;
      return () => {
        this.#stale.delete(view);
        try {
          if (this.#views.has(view)) publish();
        } catch (error) {
          fail(error);
        }
      };
    } catch (error) {
      if (error instanceof StorageError || error instanceof DOMException) throw error;
      return () => fail(error);
    }
  }
}

function isFull(error: unknown): error is StorageError {
  return error instanceof StorageError && error.reason === "full";
}
