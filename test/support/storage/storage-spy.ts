import type { ClientStorage } from "matrix-stores";

/** Calls `before` ahead of every operation on `storage`. It can throw, as a failing disk would. */
export function spyOnStorage(
  storage: ClientStorage,
  before: (operation: string, table: string, key?: string, value?: unknown) => void,
): ClientStorage {
  const spy = (transaction) =>
    Object.fromEntries(
      Object.entries(transaction).map(([name, operation]) => [
        name,
        (...given) => (before(name, ...given), operation(...given)),
      ]),
    );
  return {
    connect(name, report) {
      const connection = storage.connect(name, report);
      return {
        ...connection,
        transact: (mode, work) => connection.transact(mode, (transaction) => work(spy(transaction))),
      };
    },
  };
}
