import { indexedDbStorage } from "./indexed-db.js";
import { memoryStorage } from "./memory.js";
import { StorageError, type ClientStorage, type Connection } from "./storage.js";

/** A global for the moment in which `diskStorage` has put an `indexedDB` where there was none. It is of no use to others. */
export const STAND_IN = Symbol.for("matrix-stores.stand-in");

/** IndexedDB where there is one and we may use it, else memory. */
export function defaultStorage(): ClientStorage {
  if (!("indexedDB" in globalThis) || STAND_IN in globalThis) return memoryStorage();
  return {
    connect(name, report) {
      const disk = indexedDbStorage().connect(name, report);
      let current: Connection = disk;
      let hasWorked = false;
      return {
        get database() {
          return current.database;
        },
        async transact(mode, work) {
          try {
            const result = await current.transact(mode, work);
            hasWorked = true;
            return result;
          } catch (error) {
            // Once there is data on disk, falling back to empty memory storage would look like a sign-out.
            if (hasWorked || !(error instanceof StorageError) || error.reason !== "denied") throw error;
            const message = `${error.message} Running in memory: the session and messages will not survive a reload.`;
            report(new StorageError(message, "denied", { cause: error.cause }));
            current = memoryStorage().connect(name, report);
            return current.transact(mode, work);
          }
        },
        close: () => current.close(),
        lock: (lock, options, work) => current.lock(lock, options, work),
        post: (message) => current.post(message),
        listen: (listener) => disk.listen((message) => current === disk && listener(message)),
      };
    },
  };
}
