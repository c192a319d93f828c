import type { SendOptions } from "../http/send.js";
import type { Call } from "../protocol/call.js";
import type { Naming } from "../protocol/names.js";
import type { Database } from "../reactive/database.js";
import type { KeepAlive } from "../reactive/keep-alive.js";
import { query } from "../reactive/query.js";
import { createCell, type Report, type Store } from "../reactive/store.js";
import type { Reader } from "../storage/transaction.js";

export interface SyncStatus {
  readonly status: "stopped" | "catching-up" | "live" | "offline";
  readonly error?: Error;
  readonly retryAt?: number;
  /** How far a first sync has been stored, in rooms. */
  readonly progress?: { readonly done: number; readonly total: number };
}

export type Requester = <T>(call: Call<T>, options?: SendOptions) => Promise<T>;

/** What a client lends to its stores. */
export interface StoreContext {
  readonly database: Database;
  readonly keepAlive: KeepAlive;
  readonly naming: Naming;
  readonly report: Report;
  readonly request: Requester;
  /** Resolves once the stored events have been decrypted, as far as they can be. */
  readonly decrypted: (signal?: AbortSignal) => Promise<void>;
  readonly sync$: Store<SyncStatus>;
}

/** A lazy store of whatever `select` makes of the stored records. */
export function queryStore<T>(context: StoreContext, empty: T, select: (reader: Reader) => Promise<T>): Store<T> {
  const hold = context.keepAlive.refCount(() => {
    const unwatch = context.database.watch(query(select, (value) => cell.show(value)));
    return () => {
      unwatch();
      cell.reset();
    };
  });
  const cell = createCell(empty, context.report, hold);
  return cell.store;
}

/** Calls `listener` each time the client comes back to `live`. */
export function onReconnect(context: Pick<StoreContext, "sync$">, listener: () => void): () => void {
  let previous = context.sync$.get().status;
  const subscription = context.sync$.subscribe(({ status }) => {
    const returned = status === "live" && previous !== "live";
    previous = status;
    if (returned) listener();
  });
  return () => subscription.unsubscribe();
}
