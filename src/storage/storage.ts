/** What cannot be fetched again. */
export const PRECIOUS_TABLES = ["session", "outbox", "files", "encryption"] as const;
/** What a first sync rebuilds. */
export const CACHE_TABLES = [
  "sync",
  "accountData",
  "summaries",
  "rooms",
  "state",
  "receipts",
  "chunks",
  "undecrypted",
] as const;
export const TABLES = ["journal", ...PRECIOUS_TABLES, ...CACHE_TABLES] as const;

export type Table = (typeof TABLES)[number];

/** Where clients keep their data. Clients with the same storage and name are tabs of one account. */
export interface ClientStorage {
  /** Does no I/O. `report` hears of faults that were survived. */
  connect(name: string, report: (error: Error) => void): Connection;
}

/** `durable` also waits for the disk, so that the write survives a power cut. */
export type Mode = "read" | "write" | "durable";

export interface Connection {
  /** The name of its IndexedDB database, if it has one. Encryption keeps its keys beside that, or else in memory. */
  readonly database?: string;
  /** All of `work` takes effect or none does. It may await nothing but the transaction, and may be run again. */
  transact<T>(mode: Mode, work: (transaction: Transaction) => Promise<T>): Promise<T>;
  /** Lets go of the database until the next transaction. */
  close(): void;
  /** Runs `work` while no other tab holds the lock of that name. Rejects at once if it is stolen. */
  lock<T>(name: string, options: LockOptions, work: () => Promise<T>): Promise<T>;
  /** Tells the other tabs. */
  post(message: unknown): void;
  listen(listener: (message: unknown) => void): () => void;
}

export interface LockOptions {
  /** Gives up waiting. */
  readonly signal?: AbortSignal;
  readonly steal?: boolean;
}

/** Values are anything that can be structurally cloned. Reads see the transaction's own writes. */
export interface Transaction {
  get(table: Table, key: string): Promise<unknown>;
  /** In the order of their keys. */
  list(table: Table, prefix: string): Promise<unknown[]>;
  keys(table: Table): Promise<string[]>;
  put(table: Table, key: string, value: unknown): void;
  delete(table: Table, key: string): void;
  clear(table: Table): void;
}

export class StorageError extends Error {
  override readonly name = "StorageError";

  constructor(
    message: string,
    readonly reason: "full" | "denied" | "newer-format" | "damaged" | "failed",
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}
