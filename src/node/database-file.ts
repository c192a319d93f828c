import { chmodSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { at } from "../protocol/json.js";
import { memoize } from "../protocol/memoize.js";
import { localLocks } from "../storage/local-locks.js";
import { StorageError, type Mode } from "../storage/storage.js";
import { claim } from "./claim.js";
import { explain, isInUse, loadDriver, type Sqlite, type Statement } from "./sqlite.js";

/** Step `n` takes the file from format `n` to `n + 1`, which is its `user_version`. A released step never changes. */
const MIGRATIONS = [
  `CREATE TABLE records (account TEXT NOT NULL, store TEXT NOT NULL, key BLOB NOT NULL, value BLOB NOT NULL,
     PRIMARY KEY (account, store, key))`,
];

/** Two processes that start together can each keep the other from the lock, so both let go and try again. */
const OPEN_ATTEMPTS = 4;
const RETRY_MS = 50;
/** Otherwise the log stays as large as the largest transaction. This is twice what it reaches in ordinary use. */
const MAX_IDLE_LOG_BYTES = 8 * 2 ** 20;

export interface FileTransaction {
  /** After one statement has failed, all do, since SQLite may have rolled back and would commit each by itself. */
  readonly query: (sql: string, ...given: (string | Uint8Array)[]) => Record<string, unknown>[];
  /** Has the file rewritten after the commit, since its spare space and its log keep copies of what was deleted. */
  readonly erase: () => void;
}

/**
 * One SQLite file, shared by all of this process's connections to it. It is open while any of them holds it, and locked
 * against other processes for that long. The system lifts that lock when a process ends.
 */
export class DatabaseFile {
  readonly #holders = new Set<object>();
  readonly #statements = new Map<string, Statement>();
  readonly #lock = localLocks();
  #sqlite: Sqlite | undefined;
  #unclaim: (() => void) | undefined;
  /** How many transactions are running or queued. */
  #queued = 0;
  #wasFull = false;
  readonly #path: string;

  constructor(path: string) {
    this.#path = path;
  }

  /** Keeps the file open, once it has been opened, until `release`. */
  hold(holder: object): void {
    this.#holders.add(holder);
  }

  release(holder: object): void {
    this.#holders.delete(holder);
    if (this.#holders.size > 0 || this.#queued > 0) return;
    this.#statements.clear();
    this.#sqlite?.close();
    this.#sqlite = undefined;
    this.#unclaim = void this.#unclaim?.();
  }

  transact<T>(mode: Mode, work: (transaction: FileTransaction) => Promise<T>): Promise<T> {
    this.#queued++;
    return this.#lock("", {}, async () => this.#run((this.#sqlite ??= await this.#open()), mode, work)).finally(() => {
      this.#queued--;
      this.release(this);
    });
  }

  async #run<T>(sqlite: Sqlite, mode: Mode, work: (transaction: FileTransaction) => Promise<T>): Promise<T> {
    let failure: StorageError | undefined;
    let erases = false;
    const attempt = <V>(step: () => V): V => {
      if (failure) throw failure;
      try {
        return step();
      } catch (error) {
        throw (failure = explain(error, this.#path));
      }
    };
    const query: FileTransaction["query"] = (sql, ...given) =>
      attempt(() => {
        const statement = memoize(this.#statements, sql, () => sqlite.prepare(sql));
        return sql.startsWith("SELECT") ? statement.all(...given) : (statement.run(...given), []);
      });
    try {
      // With a write-ahead log, NORMAL can lose the last commits to a power cut, but never damages the file.
      attempt(() => sqlite.exec(`PRAGMA synchronous = ${mode === "durable" ? "FULL" : "NORMAL"}; BEGIN`));
      const result = await work({ query, erase: () => (erases = true) });
      query("COMMIT");
      if (mode === "durable" && this.#wasFull) this.#setFull(sqlite, false);
      if (erases) for (const sql of ["VACUUM", "PRAGMA wal_checkpoint(TRUNCATE)"]) tryTo(sqlite, sql);
      return result;
    } catch (error) {
      tryTo(sqlite, "ROLLBACK");
      // A log that has been copied to the file is written over, and need not grow.
      if (failure) tryTo(sqlite, "PRAGMA wal_checkpoint(RESTART)");
      if (failure?.reason === "full") this.#setFull(sqlite, true);
      throw failure ?? error;
    } finally {
      failure = new StorageError("The transaction has ended.", "failed");
    }
  }

  /** Overwriting what is deleted takes as much room in the log, so on a full disk nothing large could be deleted. */
  #setFull(sqlite: Sqlite, isFull: boolean): void {
    this.#wasFull = isFull;
    tryTo(sqlite, `PRAGMA secure_delete = ${isFull ? "FAST" : "ON"}`);
  }

  async #open(): Promise<Sqlite> {
    const Driver = loadDriver();
    for (let attempt = 1; ; attempt++) {
      let sqlite: Sqlite | undefined;
      try {
        createPrivately(this.#path);
        this.#unclaim = await claim(this.#path);
        sqlite = new Driver(this.#path, { timeout: 0 });
        prepare(sqlite, this.#path);
        return sqlite;
      } catch (error) {
        sqlite?.close();
        this.#unclaim = void this.#unclaim?.();
        if (!isInUse(error) || attempt === OPEN_ATTEMPTS) throw explain(error, this.#path);
        await sleep(Math.random() * RETRY_MS);
      }
    }
  }
}

/** SQLite gives its log the same permissions. */
function createPrivately(path: string): void {
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  try {
    // Only a new file may be opened, since closing any handle of a file lifts all of this process's locks on it.
    writeFileSync(path, "", { flag: "wx", mode: 0o600 });
  } catch (error) {
    if (at(error, "code") !== "EEXIST") throw error;
    chmodSync(path, 0o600);
  }
}

function prepare(sqlite: Sqlite, path: string): void {
  sqlite.exec(
    "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL; PRAGMA secure_delete = ON; PRAGMA temp_store = MEMORY; BEGIN EXCLUSIVE",
  );
  sqlite.exec(`PRAGMA journal_size_limit = ${MAX_IDLE_LOG_BYTES}`);
  const format = Number(sqlite.prepare("PRAGMA user_version").all()[0]?.user_version);
  if (format > MIGRATIONS.length)
    throw new StorageError(`A newer release has upgraded ${path}. Use that release.`, "newer-format");
  for (const [done, step] of MIGRATIONS.entries())
    if (done >= format) sqlite.exec(`${step}; PRAGMA user_version = ${done + 1}`);
  sqlite.exec("COMMIT");
}

function tryTo(sqlite: Sqlite, sql: string): void {
  try {
    sqlite.exec(sql);
  } catch {
    // SQLite has rolled back already, or has no room.
  }
}
