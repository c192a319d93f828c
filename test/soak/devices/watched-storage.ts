import type { ClientStorage } from "matrix-stores";
import { spyOnStorage } from "../../support/storage/storage-spy.js";

/** The flag, or a number near 2^48, as the IDs and ranks of provisional rooms are. */
const PROVISIONAL = /"isProvisional":true|\b28147\d{10}\b/;

export const asJson = (records: unknown) =>
  JSON.stringify(records, (_key, value) => (value instanceof Map ? [...value] : value));

/** Tells of each provisional record as it is written, since sync would soon write over it. */
export const watchedStorage = (storage: ClientStorage, onProvisional: (text: string) => void) =>
  spyOnStorage(storage, (operation, table, key, value) => {
    const found = operation === "put" && PROVISIONAL.exec(asJson(value));
    if (found) onProvisional(`${found[0]} in ${table} ${key}`);
  });
