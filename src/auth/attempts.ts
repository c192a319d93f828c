import { openDB, type DBSchema, type IDBPObjectStore } from "idb";
import type * as z from "zod/mini";

/** Attempts have a database of their own, since they belong to no account yet. */
const DATABASE = "matrix-stores-sign-in";
const TABLE = "attempts";
/** Long enough to sign up on the way, and wait for an email. */
export const ATTEMPT_LIFETIME_MS = 60 * 60_000;

/** A sign-in whose user is away on a server's pages. */
interface Attempt {
  /** The random ID that the browser comes back with. */
  readonly state: string;
  readonly expiresAt: number;
  readonly fetch?: typeof fetch;
}

/** Attempts by `state`, for what cannot be stored: their `fetch`, and all of them where there is no IndexedDB. */
const inMemory = new Map<string, { readonly attempt: Attempt; readonly isOnDisk: boolean }>();

export async function saveAttempt<T extends Attempt>(attempt: T): Promise<void> {
  const { fetch, ...record } = attempt;
  const key = await onDisk((table) => table.put(record));
  inMemory.set(attempt.state, { attempt, isOnDisk: key !== undefined });
  forgetExpired();
}

/** Reads and removes an attempt in one step, so only one caller in all tabs gets it. It must match `schema`. */
export async function takeAttempt<T extends Attempt>(schema: z.ZodMiniType<T>, state: string): Promise<T | undefined> {
  forgetExpired();
  const remembered = inMemory.get(state);
  inMemory.delete(state);
  const record =
    remembered && !remembered.isOnDisk
      ? remembered.attempt
      : (await onDisk((table) => Promise.all([table.get(state), table.delete(state)])))?.[0];
  const { data } = schema.safeParse(record);
  return data && { ...data, fetch: remembered?.attempt.fetch };
}

function forgetExpired(): void {
  for (const [state, { attempt }] of inMemory) if (attempt.expiresAt <= Date.now()) inMemory.delete(state);
}

interface Schema extends DBSchema {
  [TABLE]: { key: string; value: unknown; indexes: { expiresAt: number } };
}

/** Runs `work` in a transaction that first drops what has expired. `undefined` if IndexedDB is missing or fails. */
async function onDisk<T>(
  work: (table: IDBPObjectStore<Schema, [typeof TABLE], typeof TABLE, "readwrite">) => Promise<T>,
): Promise<T | undefined> {
  try {
    const database = await openDB<Schema>(DATABASE, 1, {
      upgrade: (fresh) => fresh.createObjectStore(TABLE, { keyPath: "state" }).createIndex("expiresAt", "expiresAt"),
    });
    const { store, done } = database.transaction(TABLE, "readwrite");
    // Closing waits for the transaction.
    database.close();
    const sweepAndWork = async (): Promise<T> => {
      const expired = await store.index("expiresAt").getAllKeys(IDBKeyRange.upperBound(Date.now()));
      await Promise.all(expired.map((state) => store.delete(state)));
      return work(store);
    };
    return (await Promise.all([sweepAndWork(), done]))[0];
  } catch {
    return undefined;
  }
}
