import { openDB } from "idb";

/** An IndexedDB database as JSON. A `Map` is `{ $map }`, and a text `Blob` is `{ $blob, type }`. */
export interface Dump {
  readonly name: string;
  readonly version: number;
  readonly tables: Record<string, [key: string, value: unknown][]>;
}

export async function dumpDatabase(name: string): Promise<string> {
  const database = await openDB(name);
  const tables: Dump["tables"] = {};
  for (const table of database.objectStoreNames) {
    const [keys, values] = await Promise.all([database.getAllKeys(table), database.getAll(table)]);
    tables[table] = [];
    for (const [index, value] of values.entries()) {
      const plain = value instanceof Blob ? { $blob: await value.text(), type: value.type } : value;
      tables[table].push([keys[index] as string, plain]);
    }
  }
  database.close();
  const dump: Dump = { name, version: database.version, tables };
  return JSON.stringify(dump, (_key, value) => (value instanceof Map ? { $map: [...value] } : value));
}

/** Makes the database as it was, with none of the client's code. */
export async function restoreDatabase(json: string): Promise<Dump> {
  const dump: Dump = JSON.parse(json, (_key, value) =>
    value?.$map ? new Map(value.$map) : value?.$blob ? new Blob([value.$blob], { type: value.type }) : value,
  );
  const database = await openDB(dump.name, dump.version, {
    upgrade(empty) {
      for (const [table, records] of Object.entries(dump.tables)) {
        const store = empty.createObjectStore(table);
        for (const [key, value] of records) void store.put(value, key);
      }
    },
  });
  database.close();
  return dump;
}
