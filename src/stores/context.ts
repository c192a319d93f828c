import type { SendOptions } from "../http/send.js";
import type { Call } from "../protocol/call.js";
import type { Naming } from "../protocol/names.js";
import type { Reader } from "../storage/ledger.js";
import { ONLY } from "../storage/records.js";
import type { Database } from "./database.js";
import type { Lingering } from "./lingering.js";
import { query } from "./query.js";
import { createCell, type Report, type Store } from "./store.js";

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
  readonly lingering: Lingering;
  readonly naming: Naming;
  readonly report: Report;
  readonly request: Requester;
  /** Resolves once the stored events have been decrypted, as far as they can be. */
  readonly decrypted: (signal?: AbortSignal) => Promise<void>;
  readonly sync$: Store<SyncStatus>;
}

/** A lazy store of whatever `select` makes of the stored records. */
export function queryStore<T>(context: StoreContext, empty: T, select: (reader: Reader) => Promise<T>): Store<T> {
  const hold = context.lingering.whileHeld(() => {
    const unwatch = context.database.watch(query(select, (value) => cell.show(value)));
    return () => {
      unwatch();
      cell.reset();
    };
  });
  const cell = createCell(empty, context.report, hold);
  return cell.store;
}

/** The user that the stored data belongs to, or an empty string when signed out. */
export async function readUserId(reader: Reader): Promise<string> {
  return (await reader.get("session", ONLY))?.session.userId ?? "";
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
