/** The keys that have been written in each object store, by their JSON, or `"all"` where they are not known. */
export type Changes = Map<string, Map<string, IDBValidKey> | "all">;

function addChange(changes: Changes, store: string, key: IDBValidKey | undefined): void {
  const keys = changes.get(store) ?? new Map<string, IDBValidKey>();
  changes.set(store, keys === "all" || key === undefined ? "all" : keys.set(JSON.stringify(key), key));
}

export function addChanges(changes: Changes, more: Changes): void {
  for (const [store, keys] of more)
    for (const key of keys === "all" ? [undefined] : keys.values()) addChange(changes, store, key);
}

/** Calls `onCommit` with what each of the connection's transactions has written. It wraps the standard API only. */
export function trackChanges(connection: IDBDatabase, onCommit: (changes: Changes) => void): void {
  after(connection, "transaction", (transaction) => {
    if (transaction.mode === "readonly") return;
    const changes: Changes = new Map();
    const tracked = new Set<IDBObjectStore>();
    transaction.addEventListener("complete", () => changes.size > 0 && onCommit(changes));
    after(transaction, "objectStore", (store) => {
      if (!tracked.has(store)) trackStore(store, (key) => addChange(changes, store.name, key));
      tracked.add(store);
    });
  });
}

function trackStore(store: IDBObjectStore, changed: (key?: IDBValidKey) => void): void {
  const trackCursor = (request: IDBRequest<IDBCursorWithValue | null>): void => {
    // Each step has the same cursor.
    request.addEventListener("success", function onFirst() {
      request.removeEventListener("success", onFirst);
      const cursor = request.result;
      if (cursor)
        for (const method of ["update", "delete"] as const) after(cursor, method, () => changed(cursor.primaryKey));
    });
  };
  const trackWrite = (request: IDBRequest<IDBValidKey>): void =>
    request.addEventListener("success", () => changed(request.result));
  after(store, "put", trackWrite);
  after(store, "add", trackWrite);
  after(store, "delete", (_request, key) => changed(key instanceof IDBKeyRange ? undefined : key));
  after(store, "clear", () => changed());
  after(store, "openCursor", trackCursor);
  const indexes = new Set<IDBIndex>();
  after(store, "index", (index) => indexes.has(index) || (indexes.add(index), after(index, "openCursor", trackCursor)));
}

type Method = (...given: never[]) => unknown;

/** Has `listener` see the result and the arguments of each call of one object's method. */
export function after<K extends string, T extends Record<K, Method>>(
  target: T,
  name: K,
  listener: (result: ReturnType<T[K]>, ...given: Parameters<T[K]>) => unknown,
): void {
  const method = target[name];
  target[name] = ((...given: Parameters<T[K]>) => {
    const result = method.apply(target, given) as ReturnType<T[K]>;
    listener(result, ...given);
    return result;
  }) as Method as T[K];
}
