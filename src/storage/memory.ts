import { localLocks } from "./local-locks.js";
import type { ClientStorage, Connection, Table, Transaction } from "./storage.js";

type Tables = Map<Table, Map<string, unknown>>;

interface Account {
  readonly tables: Tables;
  readonly lock: Connection["lock"];
  readonly listeners: Map<(message: unknown) => void, Connection>;
}

/** Keeps everything for as long as the returned object lives. Clients that share it act as tabs, or as restarts. */
export function memoryStorage(): ClientStorage {
  const accounts = new Map<string, Account>();
  return {
    connect(name) {
      const account: Account = accounts.get(name) ?? { tables: new Map(), lock: localLocks(), listeners: new Map() };
      accounts.set(name, account);
      const { tables, lock, listeners } = account;
      const connection: Connection = {
        transact: (_mode, work) => lock("transaction", {}, () => transact(tables, work)),
        close: () => undefined,
        lock,
        post(message) {
          for (const [listener, owner] of listeners) {
            if (owner === connection) continue;
            const copy = structuredClone(message);
            queueMicrotask(() => listeners.has(listener) && listener(copy));
          }
        },
        listen(listener) {
          listeners.set(listener, connection);
          return () => listeners.delete(listener);
        },
      };
      return connection;
    },
  };
}

async function transact<T>(tables: Tables, work: (transaction: Transaction) => Promise<T>): Promise<T> {
  const undo: (() => void)[] = [];
  const rowsOf = (table: Table): Map<string, unknown> => {
    const rows = tables.get(table) ?? new Map<string, unknown>();
    tables.set(table, rows);
    return rows;
  };
  const change = (table: Table, key: string, value: unknown): void => {
    const rows = rowsOf(table);
    const write = (next: unknown): unknown => (next === undefined ? rows.delete(key) : rows.set(key, next));
    const previous = rows.get(key);
    undo.push(() => write(previous));
    write(value);
  };
  try {
    return await work({
      get: (table, key) => Promise.resolve(structuredClone(rowsOf(table).get(key))),
      list(table, prefix) {
        const rows = rowsOf(table);
        const keys = [...rows.keys()].filter((key) => key.startsWith(prefix)).sort();
        return Promise.resolve(structuredClone(keys.map((key) => rows.get(key))));
      },
      keys: (table) => Promise.resolve([...rowsOf(table).keys()].sort()),
      put: (table, key, value) => change(table, key, structuredClone(value)),
      delete: (table, key) => change(table, key, undefined),
      clear(table) {
        const rows = rowsOf(table);
        undo.push(() => tables.set(table, rows));
        tables.delete(table);
      },
    });
  } catch (error) {
    for (const step of undo.reverse()) step();
    throw error;
  }
}
