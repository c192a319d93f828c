import { DeviceId, OlmMachine, UserId, type JsLogger, type RoomId } from "@matrix-org/matrix-sdk-crypto-wasm";
import { openDB } from "idb";
import type { Session } from "../../auth/session.js";
import type { EncryptionHost } from "../../client/runtime.js";
import { memoize } from "../../protocol/memoize.js";

/** Without a logger the library logs to the console, and its lines are not checked for secrets. */
const SILENT: JsLogger = {
  debug: () => undefined,
  info: () => undefined,
  warn: () => undefined,
  error: () => undefined,
};

/** What the library appends to the name of its database, and the table that holds the device's own keys. */
const LIBRARY_SUFFIX = "::matrix-sdk-crypto";
const LIBRARY_TABLE = "core";

/** How long a sign-out waits for the leader to close the key store. A frozen tab closes it only when it resumes. */
const CLOSING_MS = 2000;

export interface KeyStore {
  readonly olm: OlmMachine;
  /** The library's callbacks cannot be removed, so they go to whoever is set here. */
  listener?: {
    /** A room key has arrived, or a notice that it is withheld. */
    onSession(roomId: string, sessionId: string): void;
    /** These users' devices or identities have changed. */
    onUsers(userIds: readonly string[]): void;
  };
  /** Resolves once all that the library has written is on the disk. */
  flush(): Promise<void>;
  close(): void;
}

/** Keys in memory live as long as the storage that holds the rest of the account. */
const inMemory = new WeakMap<object, Map<string, Promise<KeyStore>>>();

function prefixOf({ runtime, name }: EncryptionHost): string {
  return `${runtime.database.connection.database ?? name}/keys/`;
}

function nameOf(host: EncryptionHost, { userId, deviceId }: Session): string {
  return prefixOf(host) + JSON.stringify([userId, deviceId]);
}

/** Each device has its own store: IndexedDB databases beside the account's, read afresh each time, or memory. */
export function openKeyStore(host: EncryptionHost, session: Session): Promise<KeyStore> {
  const name = nameOf(host, session);
  if (host.runtime.database.connection.database !== undefined) return open(session, name);
  const stores = inMemory.get(host.storage) ?? new Map<string, Promise<KeyStore>>();
  inMemory.set(host.storage, stores);
  return memoize(stores, name, () => open(session, undefined));
}

async function open({ userId, deviceId }: Session, database: string | undefined): Promise<KeyStore> {
  const olm = await OlmMachine.initialize(new UserId(userId), new DeviceId(deviceId), database, undefined, SILENT);
  // A key that is forwarded on request proves nothing of its sender. The backup serves instead.
  olm.roomKeyRequestsEnabled = false;
  const store: KeyStore = {
    olm,
    flush: async () => (database === undefined ? undefined : flushToDisk(database + LIBRARY_SUFFIX)),
    close() {
      store.listener = undefined;
      // The library's memory store forgets the private cross-signing keys, so there the machine itself is kept.
      if (database !== undefined) olm.close();
    },
  };
  const onKeys = (keys: readonly { roomId: RoomId; sessionId: string }[]): Promise<void> =>
    Promise.resolve(keys.forEach(({ roomId, sessionId }) => store.listener?.onSession(roomId.toString(), sessionId)));
  olm.registerRoomKeyUpdatedCallback(onKeys);
  olm.registerRoomKeysWithheldCallback(onKeys);
  olm.registerDevicesUpdatedCallback((users) => Promise.resolve(store.listener?.onUsers(users)));
  olm.registerUserIdentityUpdatedCallback((user) => Promise.resolve(store.listener?.onUsers([user.toString()])));
  return store;
}

/**
 * The library's transactions do not wait for the disk. A browser logs a database's writes in order, so one strict
 * transaction flushes the earlier ones too. An empty one would be skipped, so this rewrites a record unchanged.
 */
async function flushToDisk(name: string): Promise<void> {
  // Opening must not make the database again if it has been deleted.
  const database = await openDB(name, undefined, { upgrade: (_database, _from, _to, upgrade) => abandon(upgrade) });
  try {
    const { store, done } = database.transaction(LIBRARY_TABLE, "readwrite", { durability: "strict" });
    await Promise.all([store.openCursor().then((cursor) => cursor?.update(cursor.value)), done]);
  } finally {
    database.close();
  }
}

function abandon(transaction: { readonly done: Promise<void>; abort(): void }): void {
  transaction.done.catch(() => undefined);
  transaction.abort();
}

/** Deletes the account's key stores, except that of the device that is signed in. */
export async function sweepKeyStores(host: EncryptionHost): Promise<void> {
  const { credentials, database } = host.runtime;
  const stores = inMemory.get(host.storage);
  const isOnDisk = database.connection.database !== undefined;
  const all = isOnDisk ? (await indexedDB.databases()).flatMap(({ name }) => name ?? []) : [...(stores?.keys() ?? [])];
  const isStale = (name: string, session: Session | undefined): boolean =>
    name.startsWith(prefixOf(host)) && !(session && name.startsWith(nameOf(host, session)));
  if (!all.some((name) => isStale(name, credentials.account?.session))) return;
  // Read after the list, since another tab may have signed in and made one of them meanwhile.
  const session = (await credentials.load())?.session;
  const stale = all.filter((name) => isStale(name, session));
  if (isOnDisk) await Promise.all(stale.map(deleteDatabase));
  else for (const name of stale) stores?.delete(name);
}

/**
 * A database is deleted only once every tab has closed it, so the wait is bounded by a timer. The `blocked` event would
 * not do: a request that is queued behind a blocked one never gets it.
 */
function deleteDatabase(name: string): Promise<void> {
  return new Promise((resolve, reject) => {
    const request = indexedDB.deleteDatabase(name);
    const timer = setTimeout(resolve, CLOSING_MS);
    request.onsuccess = request.onerror = (): void => {
      clearTimeout(timer);
      if (request.error) reject(new Error("The encryption keys could not be deleted.", { cause: request.error }));
      else resolve();
    };
  });
}
