import { merge, share } from "rxjs";
import type { Database } from "../reactive/database.js";
import type { ProgressSource, Report, Store } from "../reactive/store.js";
import { createLoadedWritable } from "../reactive/writable.js";
import { SINGLETON_KEY } from "../storage/records.js";
import type { SyncStatus } from "./context.js";

/** Whether the account's first sync is still to come. Until then, an empty cache says nothing about the account. */
export function watchFirstSync(database: Database, sync$: Store<SyncStatus>, report: Report): ProgressSource {
  const isAwaited = createLoadedWritable(false, report);
  let hasSynced = false;
  database.watch((reader, changes) => {
    // The token changes with every message, but goes only when tables are cleared.
    if (hasSynced && changes !== "all") return undefined;
    const records = Promise.all([reader.get("session", SINGLETON_KEY), reader.get("sync", SINGLETON_KEY)]);
    return records.then(([account, position]) => () => {
      hasSynced = position?.token !== undefined;
      isAwaited.replace(!hasSynced && account !== undefined);
    });
  });
  return {
    changes$: merge(isAwaited.store, sync$).pipe(share()),
    get() {
      const isUnsynced = isAwaited.store.get();
      return { isLoaded: true, isUnsynced, error: isUnsynced ? sync$.get().error : undefined };
    },
  };
}
