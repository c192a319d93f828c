import { deserialize, serialize } from "node:v8";
import type { Table, Transaction } from "../storage/storage.js";
import { unreadable } from "../storage/unreadable.js";
import type { FileTransaction } from "./database-file.js";

// How records lie in the file. This is part of the stored format.

const OF_TABLE = "FROM records WHERE account = ? AND store = ?";
/** No key's next two bytes sort after this. */
const LAST = Buffer.from([0xff, 0xff, 0xff]);

/** Runs `work` on one account's records. */
export async function withRecords<T>(
  { query, erase }: FileTransaction,
  name: string,
  work: (transaction: Transaction) => Promise<T>,
): Promise<T> {
  const account = JSON.stringify(name);
  /** A `Blob` can only be read in a later task, so what follows its `put` waits in this queue. */
  let queue: Promise<unknown> | undefined;
  const read = async <V>(step: () => V): Promise<V> => {
    if (!queue) return step();
    const result = queue.then(step);
    queue = result;
    return result;
  };
  const write = (step: () => unknown): void => {
    if (queue) (queue = queue.then(step)).catch(() => undefined);
    else step();
  };
  const values = (table: Table, condition: string, ...keys: Buffer[]): unknown[] =>
    query(`SELECT value ${OF_TABLE} AND ${condition} ORDER BY key`, account, table, ...keys).map(({ value }) =>
      decode(table, value as Uint8Array),
    );
  const store = (table: Table, key: string, bytes: Uint8Array): unknown =>
    query("INSERT OR REPLACE INTO records VALUES (?, ?, ?, ?)", account, table, encodeKey(key), bytes);

  const result = await work({
    get: (table, key) => read(() => values(table, "key = ?", encodeKey(key))[0]),
    list: (table, prefix) =>
      read(() => values(table, "key >= ? AND key < ?", encodeKey(prefix), Buffer.concat([encodeKey(prefix), LAST]))),
    keys: (table) =>
      read(() =>
        query(`SELECT key ${OF_TABLE} ORDER BY key`, account, table).map(({ key }) => decodeKey(key as Uint8Array)),
      ),
    put(table, key, value) {
      if (value instanceof Blob) {
        queue ??= Promise.resolve();
        return write(async () => store(table, key, serialize([new Uint8Array(await value.arrayBuffer()), value.type])));
      }
      const bytes = serialize([value]);
      write(() => store(table, key, bytes));
    },
    delete: (table, key) => write(() => query(`DELETE ${OF_TABLE} AND key = ?`, account, table, encodeKey(key))),
    clear(table) {
      // A sign-out, or the change to encrypted storage.
      if (table === "session") erase();
      write(() => query(`DELETE ${OF_TABLE}`, account, table));
    },
  });
  await queue;
  return result;
}

/** A record is `[value]`, or for a `Blob` `[bytes, type]`, in V8's format, which every later Node reads. */
function decode(table: Table, bytes: Uint8Array): unknown {
  try {
    const [value, type] = deserialize(bytes) as [Uint8Array<ArrayBuffer>, string?];
    return type === undefined ? value : new Blob([value], { type });
  } catch {
    return unreadable(table);
  }
}

/** UTF-16 with the high byte first sorts as JavaScript does, and keeps any string whole. No key is empty, or null. */
function encodeKey(key: string): Buffer {
  return Buffer.from(`k${key}`, "utf16le").swap16();
}

function decodeKey(bytes: Uint8Array): string {
  return Buffer.from(bytes).swap16().toString("utf16le").slice(1);
}
