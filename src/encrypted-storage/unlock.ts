import { MEDIA_FILE, MEDIA_INDEX } from "../storage/cached-media.js";
import { SINGLETON_KEY } from "../storage/records.js";
import { TABLES, type Table, type Transaction } from "../storage/storage.js";
import { StorageKeyError, wrongKey, type Cipher } from "./cipher.js";
import { sealedIn } from "./sealed-transaction.js";

/** The usual case, which takes one read. */
export async function isUnlocked(bare: Transaction, cipher: Cipher): Promise<boolean> {
  const journal = sealedIn("journal", await bare.get("journal", SINGLETON_KEY));
  return journal !== undefined && cipher.owns(journal);
}

/**
 * Checks the key against what is stored, and encrypts that if it is plain. An account that has signed out has only its
 * journal, and takes any key.
 */
export async function unlock(
  bare: Transaction,
  sealed: Transaction,
  cipher: Cipher,
  hasKeyDatabases: boolean,
): Promise<void> {
  const records: { table: Table; key: string; value: unknown }[] = [];
  for (const table of TABLES) {
    // Cached media could be more than fits in memory, and is fetched again.
    const keys = (await bare.keys(table)).filter((key) => !isMedia(table, key));
    const values = await (table === "files"
      ? Promise.all(keys.map((key) => bare.get(table, key)))
      : bare.list(table, ""));
    for (const [n, key] of keys.entries()) records.push({ table, key, value: values[n] });
  }
  const encrypted = records.flatMap(({ table, value }) => sealedIn(table, value) ?? []);
  if (encrypted.length > 0) {
    // Plain records among encrypted ones are never taken in, since anyone could have written them.
    const isOurs = encrypted.some((bytes) => cipher.owns(bytes));
    if (!isOurs && records.some(({ table }) => table !== "journal")) throw wrongKey();
    // A journal that is `null` counts as damaged, and starts its IDs above those in use.
    if (!(await isUnlocked(bare, cipher))) sealed.put("journal", SINGLETON_KEY, null);
    return;
  }
  if (hasKeyDatabases && records.some(({ table }) => table === "session")) {
    throw new StorageKeyError(
      "This device's encryption keys are stored unencrypted, and the crypto library cannot convert them. Nothing was " +
        "changed. Without encryptedStorage, set up recovery and sign out; then sign in with it, and recover.",
    );
  }
  for (const table of new Set<Table>(["files", ...records.map((record) => record.table)])) sealed.clear(table);
  for (const { table, key, value } of records) sealed.put(table, key, value);
}

function isMedia(table: Table, key: string): boolean {
  return table === "files" && [MEDIA_FILE, MEDIA_INDEX].some((prefix) => key.startsWith(prefix));
}
