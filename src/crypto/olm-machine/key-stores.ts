// Where an account's key stores are. Any tab can delete them, so this does not import the WASM package.
import type { Session } from "../../auth/session.js";
import type { EncryptionHost } from "../../client/runtime.js";
import { memoize } from "../../protocol/memoize.js";
import { KEY_STORE_HOST, KEY_STORE_KEY, KEY_STORE_OWNER, keyStoreOptionsOf } from "../../reactive/key-store-host.js";
import type { Account } from "../../storage/records.js";
import type { KeyStore, openKeyStore } from "./key-store.js";

/** How long a sign-out waits for the leader to close the key store. A frozen tab closes it only when it resumes. */
const CLOSING_MS = 2000;

/** Keys in memory live as long as the storage that holds the rest of the account. */
const inMemory = new WeakMap<object, Map<string, Promise<KeyStore>>>();

function ownerOf({ runtime, storage }: EncryptionHost): object {
  return keyStoreOptionsOf(runtime.database.connection)[KEY_STORE_OWNER] ?? storage;
}

function prefixOf({ runtime, name }: EncryptionHost): string {
  return `${runtime.database.connection.database ?? name}/keys/`;
}

function nameOf(host: EncryptionHost, { userId, deviceId }: Session): string {
  return prefixOf(host) + JSON.stringify([userId, deviceId]);
}

/**
 * Each device has its own store: in the account's storage if that can host it, else in IndexedDB beside the account's
 * database, else in memory. The first two are read afresh each time.
 */
export async function keyStoreOf(
  host: EncryptionHost,
  { session, login }: Account,
  open: typeof openKeyStore,
): Promise<KeyStore> {
  const { database } = host.runtime;
  const { [KEY_STORE_HOST]: hostIn, [KEY_STORE_KEY]: keyOf } = keyStoreOptionsOf(database.connection);
  if (hostIn) return open(session, { host: (opener) => hostIn(database, login, opener) });
  const name = nameOf(host, session);
  if (database.connection.database !== undefined) return open(session, { name, key: await keyOf?.() });
  const stores = inMemory.get(ownerOf(host)) ?? new Map<string, Promise<KeyStore>>();
  inMemory.set(ownerOf(host), stores);
  return memoize(stores, name, () => open(session, {}));
}

/** Deletes the account's key stores, except that of the device that is signed in. A hosted one goes with the session. */
export async function sweepKeyStores(host: EncryptionHost): Promise<void> {
  const { credentials, database } = host.runtime;
  const stores = inMemory.get(ownerOf(host));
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
