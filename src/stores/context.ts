import type { Observable, Subscription } from "rxjs";
import type { SendOptions } from "../http/send.js";
import type { Call } from "../protocol/call.js";
import type { Naming } from "../protocol/names.js";
import type { Database } from "../reactive/database.js";
import type { KeepAlive } from "../reactive/keep-alive.js";
import { query } from "../reactive/query.js";
import type { ProgressSource, Report, Store } from "../reactive/store.js";
import { createWritable, type Writable } from "../reactive/writable.js";
import type { Reader } from "../storage/transaction.js";

export interface SyncStatus {
  readonly status: "stopped" | "catching-up" | "live" | "offline";
  readonly error?: Error;
  readonly retryAt?: number;
  /** How far a first sync has been stored, in rooms. */
  readonly progress?: { readonly done: number; readonly total: number };
  /** While `rooms$` has only provisional rooms: about how many more are still to come. */
  readonly pendingRooms?: number;
}

export type Requester = <T>(call: Call<T>, options?: SendOptions) => Promise<T>;

/** What stores need from their client. */
export interface StoreContext {
  readonly database: Database;
  readonly keepAlive: KeepAlive;
  readonly naming: Naming;
  readonly report: Report;
  readonly request: Requester;
  /** Resolves once the stored events have been decrypted, as far as they can be. */
  readonly decrypted: (signal?: AbortSignal) => Promise<void>;
  /** Has a room's events decrypted ahead of other rooms', until the result is called. */
  readonly decryptFirst: (roomId: string) => (() => void) | undefined;
  readonly sync$: Store<SyncStatus>;
  /** Missing for a store that sync has no part in. */
  readonly firstSync?: ProgressSource;
  /** Emits each time that `sync$` turns `live`. */
  readonly reconnects$: Observable<unknown>;
}

/** A store that `load` fills while it is watched. When it is unloaded, it goes back to `initial`. */
export function lazyStore<T>(
  context: StoreContext,
  initial: T,
  load: (writable: Writable<T>, subscription: Subscription) => void,
): Store<T> {
  const loader$ = context.keepAlive.loader((subscription) => {
    load(writable, subscription);
    return () => writable.reset();
  });
  const writable = createWritable(initial, context.report, { loader$, firstSync: context.firstSync });
  return writable.store;
}

/** A lazy store of whatever `select` makes of the stored records. */
export function queryStore<T>(context: StoreContext, initial: T, select: (reader: Reader) => Promise<T>): Store<T> {
  return lazyStore(context, initial, (writable, subscription) =>
    subscription.add(context.database.watch(query(select, (value) => writable.set(value)))),
  );
}
