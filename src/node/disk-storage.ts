import { resolve } from "node:path";
import { setImmediate as nextTask } from "node:timers/promises";
import { memoize } from "../protocol/memoize.js";
import { KEY_STORE_HOST, type KeyStoreOptions } from "../reactive/key-store-host.js";
import { localTabs, type JoinTabs } from "../storage/local-tabs.js";
import type { ClientStorage, Connection } from "../storage/storage.js";
import { DatabaseFile } from "./database-file.js";
import { withRecords } from "./records.js";

const FILE = "matrix-stores.sqlite";

/** By path, so that all of a process's clients on one directory are tabs of each other. */
const shared = new Map<string, { readonly file: DatabaseFile; readonly accounts: Map<string, JoinTabs> }>();

/** The session, cache, outbox and encryption keys, in an SQLite file in `directory`. One process at a time may use it. */
export function diskStorage(directory: string): ClientStorage {
  if (typeof directory !== "string" || directory === "")
    throw new TypeError('diskStorage needs the path of a directory, such as "./data".');
  const path = resolve(directory, FILE);
  return {
    connect(name): Connection & KeyStoreOptions {
      const { file, accounts } = memoize(shared, path, () => ({
        file: new DatabaseFile(path),
        accounts: new Map<string, JoinTabs>(),
      }));
      const tab = memoize(accounts, name, localTabs)();
      return {
        ...tab,
        async transact(mode, work) {
          file.hold(tab);
          // SQLite never waits, so a run of transactions would otherwise be one task, and starve timers and sockets.
          await nextTask();
          return file.transact(mode, (transaction) => withRecords(transaction, name, work));
        },
        close: () => file.release(tab),
        // These locks are the process's own. They hold for all processes because the file is locked meanwhile.
        lock(lock, options, work) {
          const holder = {};
          file.hold(holder);
          return tab.lock(lock, options, work).finally(() => file.release(holder));
        },
        [KEY_STORE_HOST]: async (...given) => (await import("./key-store/host.js")).hostKeyStore(...given),
      };
    },
  };
}
