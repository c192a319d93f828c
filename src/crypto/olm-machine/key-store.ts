import {
  DeviceId,
  OlmMachine,
  StoreHandle,
  UserId,
  type JsLogger,
  type RoomId,
} from "@matrix-org/matrix-sdk-crypto-wasm";
import { openDB } from "idb";
import type { Session } from "../../auth/session.js";
import type { Hosted } from "../../reactive/key-store-host.js";
import { useAndFree } from "./use-and-free.js";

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
  /** Resolves once it would outlive this process. Nothing may be stored or sent that relies on it before then. */
  commit(): Promise<void>;
  close(): Promise<void>;
}

/** Where the library's databases are: with the storage's `host`, in IndexedDB under `name`, or else in memory. */
export interface KeyStorePlace {
  readonly name?: string;
  readonly key?: Uint8Array;
  readonly host?: <T>(open: (name: string) => Promise<T>) => Promise<Hosted<T>>;
}

export async function openKeyStore(
  { userId, deviceId }: Session,
  { name, key, host }: KeyStorePlace,
): Promise<KeyStore> {
  const open = async (database: string | undefined): Promise<OlmMachine> => {
    const opening =
      key && database ? StoreHandle.openWithKey(database, key, SILENT) : StoreHandle.open(database, undefined, SILENT);
    return useAndFree(await opening, (handle) =>
      OlmMachine.initFromStore(new UserId(userId), new DeviceId(deviceId), handle, SILENT),
    );
  };
  const hosted = await host?.(open);
  const olm = hosted?.opened ?? (await open(name));
  // A key that is forwarded on request proves nothing of its sender. The backup serves instead.
  olm.roomKeyRequestsEnabled = false;
  const store: KeyStore = {
    olm,
    flush: async () => (name === undefined ? hosted?.flush() : flushToDisk(name + LIBRARY_SUFFIX)),
    commit: async () => hosted?.flush(),
    async close() {
      store.listener = undefined;
      // The library's memory store forgets the private cross-signing keys, so there the machine itself is kept.
      if (hosted || name !== undefined) olm.close();
      await hosted?.close();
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
