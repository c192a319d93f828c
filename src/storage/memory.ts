import { localTabs, type JoinTabs } from "./local-tabs.js";
import type { ClientStorage, Table, Transaction } from "./storage.js";

type Tables = Map<Table, Map<string, unknown>>;

interface Account {
  readonly tables: Tables;
  readonly join: JoinTabs;
}

/** Keeps everything for as long as the returned object lives. Clients that share it act as tabs, or as restarts. */
export function memoryStorage(): ClientStorage {
  const accounts = new Map<string, Account>();
  return {
    connect(name) {
      const account: Account = accounts.get(name) ?? { tables: new Map(), join: localTabs() };
      accounts.set(name, account);
      const tab = account.join();
      return {
        ...tab,
        transact: (_mode, work) => tab.lock("transaction", {}, () => transact(account.tables, work)),
        close: () => undefined,
      };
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
