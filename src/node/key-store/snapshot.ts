import * as z from "zod/mini";
import type { Changes } from "./track-changes.js";

// An IndexedDB database as plain records, read and written through the standard API. Part of the stored format.

const keyPath = z.union([z.string(), z.array(z.string())]);
const index = z.object({ name: z.string(), keyPath, unique: z.boolean(), multiEntry: z.boolean() });
const objectStore = z.object({
  name: z.string(),
  keyPath: z.nullable(keyPath),
  autoIncrement: z.boolean(),
  indexes: z.array(index),
});
export const schema = z.object({ name: z.string(), version: z.number(), stores: z.array(objectStore) });
export const row = z.object({
  store: z.string(),
  key: z.custom<IDBValidKey>((key) => key !== undefined),
  value: z.optional(z.unknown()),
});

export type Schema = z.infer<typeof schema>;
/** Without a `value`, it has been deleted. */
export type Row = z.infer<typeof row>;

export interface Snapshot {
  readonly version: number;
  readonly stores: Schema["stores"];
  readonly changes: Changes;
  readonly rows: readonly Row[];
}

export function settled<T>(request: IDBRequest<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    request.onsuccess = (): void => resolve(request.result);
    request.onerror = (): void => reject(request.error ?? new DOMException());
  });
}

/** Makes a database that does not exist yet. */
export async function restore(
  factory: IDBFactory,
  name: string,
  { version, stores }: Schema,
  rows: readonly Row[],
): Promise<void> {
  const request = factory.open(name, version);
  request.onupgradeneeded = (): void => {
    for (const { name: storeName, indexes, ...options } of stores) {
      const store = request.result.createObjectStore(storeName, options);
      for (const { name: indexName, keyPath: path, ...more } of indexes) store.createIndex(indexName, path, more);
      for (const { key, value } of rows.filter((one) => one.store === storeName))
        store.put(value, options.keyPath === null ? key : undefined);
    }
  };
  (await settled(request)).close();
}

/** Reads the rows that `takeChanges` names, as of one moment. It is called once every earlier transaction has ended. */
export async function readChanged(
  database: IDBDatabase,
  takeChanges: (stores: string[]) => Changes,
): Promise<Snapshot> {
  const names = [...database.objectStoreNames];
  const transaction = names.length > 0 ? database.transaction(names) : undefined;
  const stores = transaction ? names.map((name) => transaction.objectStore(name)) : [];
  if (stores[0]) await settled(stores[0].getKey(0));
  const changes = takeChanges(names);
  const described = stores.map(describe);
  const reads = stores.map(async (store): Promise<Row[]> => {
    const changed = changes.get(store.name);
    const keys = changed === "all" ? await settled(store.getAllKeys()) : [...(changed?.values() ?? [])];
    return Promise.all(
      keys.map(async (key) => ({ store: store.name, key, value: await settled<unknown>(store.get(key)) })),
    );
  });
  return { version: database.version, stores: described, changes, rows: (await Promise.all(reads)).flat() };
}

function describe(store: IDBObjectStore): Schema["stores"][number] {
  const indexes = [...store.indexNames].map((name) => {
    const { keyPath: path, unique, multiEntry } = store.index(name);
    return { name, keyPath: path, unique, multiEntry };
  });
  return { name: store.name, keyPath: store.keyPath, autoIncrement: store.autoIncrement, indexes };
}
