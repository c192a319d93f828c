import { openDB, type DBSchema, type IDBPObjectStore } from "idb";
import * as z from "zod/mini";

/** Apart from every client's database, since an attempt belongs to no account yet. */
const DATABASE = "matrix-stores-oauth";
const TABLE = "attempts";

const attemptSchema = z.object({
  state: z.string(),
  expiresAt: z.number(),
  homeserver: z.string(),
  issuer: z.string(),
  tokenEndpoint: z.string(),
  /** The server has promised to name itself in the callback (RFC 9207). */
  namesIssuer: z.boolean(),
  clientId: z.string(),
  deviceId: z.string(),
  redirectUri: z.string(),
  verifier: z.string(),
});

/** A code grant whose user is away on the server's pages. */
export type Attempt = z.infer<typeof attemptSchema> & { readonly fetch?: typeof fetch };

/** What could not be written: always the `fetch`, and the attempt itself where there is no IndexedDB. */
const inRealm = new Map<string, { readonly attempt: Attempt; readonly isOnDisk: boolean }>();

export async function saveAttempt(attempt: Attempt): Promise<void> {
  const { fetch, ...record } = attempt;
  const key = await onDisk((table) => table.put(record));
  inRealm.set(attempt.state, { attempt, isOnDisk: key !== undefined });
  forgetExpired();
}

/** Removes the attempt in the same step, so that only one caller in all tabs gets it. */
export async function takeAttempt(state: string): Promise<Attempt | undefined> {
  forgetExpired();
  const kept = inRealm.get(state);
  inRealm.delete(state);
  if (kept && !kept.isOnDisk) return kept.attempt;
  const [record] = (await onDisk((table) => Promise.all([table.get(state), table.delete(state)]))) ?? [];
  const { data } = attemptSchema.safeParse(record);
  return data && { ...data, fetch: kept?.attempt.fetch };
}

function forgetExpired(): void {
  for (const [state, { attempt }] of inRealm) if (attempt.expiresAt <= Date.now()) inRealm.delete(state);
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
