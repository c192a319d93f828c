/** The tables whose records exist only here, and cannot be fetched from the server again. `files` also has cached media. */
export const PRECIOUS_TABLES = ["session", "outbox", "files", "encryption"] as const;
/** The tables that can be cleared, since a first sync rebuilds them. */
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
  /** Does no I/O. `report` is called with errors that the storage has recovered from. */
  connect(name: string, report: (error: Error) => void): Connection;
}

/** `durable` also waits for the disk, so that the write survives a power cut. */
export type Mode = "read" | "write" | "durable";

export interface Connection {
  /** The name of its IndexedDB database, if it has one. Encryption stores its keys beside it, or else in memory. */
  readonly database?: string;
  /** All of `work` takes effect or none does. It may await nothing but the transaction, and may be run again. */
  transact<T>(mode: Mode, work: (transaction: Transaction) => Promise<T>): Promise<T>;
  /** Closes the database. The next transaction opens it again. */
  close(): void;
  /** Runs `work` while no other tab holds the lock of that name. Rejects at once if the lock is stolen. */
  lock<T>(name: string, options: LockOptions, work: () => Promise<T>): Promise<T>;
  /** Sends a message to the listeners in the account's other tabs. */
  post(message: unknown): void;
  listen(listener: (message: unknown) => void): () => void;
}

export interface LockOptions {
  /** Cancels the wait for the lock. */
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
