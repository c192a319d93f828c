import { DamagedRecordError, isRecord, SINGLETON_KEY, type Records } from "./records.js";
import { CACHE_TABLES, StorageError, type Table, type Transaction } from "./storage.js";

export interface Reader {
  get<T extends Table>(table: T, key: string): Promise<Records[T] | undefined>;
  list<T extends Table>(table: T, prefix: string): Promise<readonly Records[T][]>;
}

/** Reads what is stored, with no provisional room over it. */
export interface StoredReader extends Reader {
  keys(table: Table): Promise<string[]>;
  readonly cacheBytes: number;
}

export interface Writer extends Reader {
  put<T extends Table>(table: T, key: string, value: Records[T]): void;
  delete(table: Table, key: string): void;
  clear(tables: readonly Table[]): void;
  /** Returns an ID that is larger than every earlier one, in any tab, even after the cache is cleared. */
  nextId(): number;
  /** The last ID that `nextId` returned. */
  readonly lastId: number;
  /** A running estimate of the cache's size. A change to it is stored only along with a change to some record. */
  cacheBytes: number;
}

/** The addresses of the records that have changed. */
export type ChangeSet = ReadonlySet<string> | "all";

/** Often-read records as of one commit. The next transaction reuses them if no other commit has come between. */
export interface HotRecords {
  readonly commit: number;
  readonly records: readonly (readonly [address: string, value: Promise<unknown> | undefined])[];
}

export function addressOf(table: Table, key: string): string {
  return `${table}/${key}`;
}

/** The journal's limits. A tab that has missed more commits, or a larger one, re-reads every record that it watches. */
const JOURNAL_COMMITS = 12;
const JOURNAL_ADDRESSES = 40;

/** The estimate for a cache of unknown size. It is over any budget, so the cache gets measured. */
const UNMEASURED = 2 ** 50;

/** After a transaction on one room, the next is likely to be on it too. So this many of its records are kept. */
const RECENT_RECORDS = 24;
const ROOM_RECORD = /^(?:summaries|rooms|state)\/([^\0]*)/;

/** A transaction that checks what it reads, and writes what it changes into the journal for other tabs. */
export class RecordTransaction implements StoredReader, Writer {
  cacheBytes = 0;
  readonly #cache = new Map<string, Promise<unknown>>();
  readonly #used = new Set<string>();
  readonly #written = new Set<string>();
  #cleared = false;
  #journal: Records["journal"] = { commit: 0, lastId: 0, recent: [] };
  readonly #transaction: Transaction;
  readonly #report: (error: Error) => void;

  constructor(transaction: Transaction, report: (error: Error) => void) {
    this.#transaction = transaction;
    this.#report = report;
  }

  /**
   * Reads the journal. `previous` comes from this tab's last transaction, and is still valid if no commit has come
   * since.
   */
  async open(previous: HotRecords | undefined): Promise<void> {
    const stored = await this.#transaction.get("journal", SINGLETON_KEY);
    // Going on would take each record for damaged, and delete it.
    if (ArrayBuffer.isView(stored))
      throw new StorageError("The stored data is encrypted. Use encryptedStorage().", "failed");
    if (isRecord("journal", stored)) this.#journal = stored;
    // The journal is damaged. Restarting the IDs from the clock puts them above those that are still in use.
    else if (stored !== undefined) this.#journal = { commit: 0, lastId: Date.now(), recent: [] };
    if (stored !== undefined) this.cacheBytes = this.#journal.cacheBytes ?? UNMEASURED;
    if (previous?.commit === this.#journal.commit)
      for (const [address, value] of previous.records) if (value) this.#cache.set(address, value);
  }

  /** The cached values of these records, and of the room last used, for the next transaction to start from. */
  snapshot(hot: readonly string[]): HotRecords["records"] {
    const ofRooms = (addresses: Iterable<string>): string[] => [...addresses].filter((one) => ROOM_RECORD.test(one));
    const used = ofRooms([...this.#used, ...this.#written]);
    const recent = new Set(used.length > 0 ? used : ofRooms(this.#cache.keys()));
    const rooms = new Set(Array.from(recent, (address) => ROOM_RECORD.exec(address)?.[1]));
    const isKept = rooms.size === 1 && recent.size <= RECENT_RECORDS;
    return [...hot, ...(isKept ? recent : [])].map((address) => [address, this.#cache.get(address)]);
  }

  get<T extends Table>(table: T, key: string): Promise<Records[T] | undefined> {
    const address = addressOf(table, key);
    this.#used.add(address);
    const value = this.#cache.get(address) ?? this.#load(table, key);
    this.#cache.set(address, value);
    return value as Promise<Records[T] | undefined>;
  }

  async list<T extends Table>(table: T, prefix: string): Promise<readonly Records[T][]> {
    return (await this.#transaction.list(table, prefix)).filter((value) => this.#accept(table, value));
  }

  keys(table: Table): Promise<string[]> {
    return this.#transaction.keys(table);
  }

  put<T extends Table>(table: T, key: string, value: Records[T]): void {
    this.#transaction.put(table, key, value);
    this.#recordWrite(addressOf(table, key), value);
  }

  delete(table: Table, key: string): void {
    this.#transaction.delete(table, key);
    this.#recordWrite(addressOf(table, key), undefined);
  }

  clear(tables: readonly Table[]): void {
    for (const table of tables) this.#transaction.clear(table);
    this.#cache.clear();
    this.#cleared = true;
  }

  nextId(): number {
    this.#journal = { ...this.#journal, lastId: this.#journal.lastId + 1 };
    return this.#journal.lastId;
  }

  get lastId(): number {
    return this.#journal.lastId;
  }

  get hasWritten(): boolean {
    return this.#cleared || this.#written.size > 0;
  }

  /** Writes the journal entry. Returns this commit's number, and all that has changed since commit `seen`. */
  close(seen: number | undefined): { commit: number; changes: ChangeSet } {
    const { commit, lastId, recent } = this.#journal;
    const missed = seen === undefined ? Infinity : commit - seen;
    const entries = missed < 0 || missed > recent.length ? [null] : recent.slice(recent.length - missed);
    const changes =
      this.#cleared || entries.includes(null)
        ? "all"
        : new Set([...entries.flatMap((entry) => entry ?? []), ...this.#written]);
    if (!this.hasWritten) return { commit, changes };
    const entry = this.#cleared || this.#written.size > JOURNAL_ADDRESSES ? null : [...this.#written];
    const next = {
      commit: commit + 1,
      lastId,
      cacheBytes: this.cacheBytes,
      // Addresses name rooms and users, which must not outlast a sign-out.
      recent: [...(this.#cleared ? [] : recent), entry].slice(-JOURNAL_COMMITS),
    };
    this.#transaction.put("journal", SINGLETON_KEY, next);
    return { commit: next.commit, changes };
  }

  /** It rejects and never throws, or the reads that were begun beside it would fail with nobody waiting. */
  async #load(table: Table, key: string): Promise<unknown> {
    const found = await this.#transaction.get(table, key);
    return found === undefined || this.#accept(table, found) ? found : undefined;
  }

  #recordWrite(address: string, value: unknown): void {
    this.#cache.set(address, Promise.resolve(value));
    this.#written.add(address);
  }

  /** Damage in the cache is thrown, so that the cache is rebuilt. Any other damaged record is reported and skipped. */
  #accept<T extends Table>(table: T, value: unknown): value is Records[T] {
    if (isRecord(table, value)) return true;
    const error = new DamagedRecordError(table);
    if ((CACHE_TABLES as readonly Table[]).includes(table)) throw error;
    this.#report(error);
    return false;
  }
}
