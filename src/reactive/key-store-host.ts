import type { Connection } from "../storage/storage.js";
import type { Database } from "./database.js";

// The crypto library stores its keys in IndexedDB by itself. These are how a storage changes that. They are symbols on
// its connection, so they are no public API, and pass through an app's wrapper that spreads the connection.

/** Gives the 32 bytes that the library is to encrypt its databases with. */
export const KEY_STORE_KEY = Symbol.for("matrix-stores.key-store-key");
/** Gives the library an IndexedDB where there is none, whose contents are records of the account's own database. */
export const KEY_STORE_HOST = Symbol.for("matrix-stores.key-store-host");
/** The storage that a wrapper has its records in. Keys in memory live as long as that, and not as the wrapper. */
export const KEY_STORE_OWNER = Symbol.for("matrix-stores.key-store-owner");

export interface KeyStoreOptions {
  readonly [KEY_STORE_OWNER]?: object;
  readonly [KEY_STORE_KEY]?: () => Promise<Uint8Array>;
  readonly [KEY_STORE_HOST]?: <T>(
    database: Database,
    login: string,
    open: (name: string) => Promise<T>,
  ) => Promise<Hosted<T>>;
}

export interface Hosted<T> {
  readonly opened: T;
  /** Resolves once all that the library has written so far is on the disk. */
  readonly flush: () => Promise<void>;
  readonly close: () => Promise<void>;
}

export function keyStoreOptionsOf(connection: Connection): KeyStoreOptions {
  return connection as KeyStoreOptions;
}
