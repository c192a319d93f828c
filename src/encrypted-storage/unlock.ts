import { MEDIA_FILE, MEDIA_INDEX } from "../storage/cached-media.js";
import { SINGLETON_KEY } from "../storage/records.js";
import { CACHE_TABLES, TABLES, type Table, type Transaction } from "../storage/storage.js";
import { StorageKeyError, wrongKey, type Cipher } from "./cipher.js";
import { sealedIn } from "./sealed-transaction.js";

/** The usual case, which takes one read. */
export async function isUnlocked(bare: Transaction, cipher: Cipher): Promise<boolean> {
  const journal = sealedIn("journal", await bare.get("journal", SINGLETON_KEY));
  return journal !== undefined && cipher.owns(journal);
}

/**
 * Checks the key against what is stored, and encrypts that if it is plain. An account that has signed out has only its
 * journal, and takes any key. A cache that cannot be read is passed over, and dropped if it is plain.
 */
export async function unlock(
  bare: Transaction,
  sealed: Transaction,
  cipher: Cipher,
  { hasKeyDatabases, isCacheDamaged }: { hasKeyDatabases: boolean; isCacheDamaged: boolean },
): Promise<void> {
  const skipped: readonly Table[] = isCacheDamaged ? CACHE_TABLES : [];
  const tables = TABLES.filter((table) => !skipped.includes(table));
  const records = (await Promise.all(tables.map((table) => readTable(bare, table)))).flat();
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
  if (records.length > 0) for (const table of TABLES) sealed.clear(table);
  for (const { table, key, value } of records) sealed.put(table, key, value);
}

/** Leaves out cached media, which could be more than fits in memory, and is fetched again. */
async function readTable(bare: Transaction, table: Table): Promise<{ table: Table; key: string; value: unknown }[]> {
  const isFiles = table === "files";
  const isMedia = (key: string): boolean => [MEDIA_FILE, MEDIA_INDEX].some((prefix) => key.startsWith(prefix));
  const keys = (await bare.keys(table)).filter((key) => !isFiles || !isMedia(key));
  const values = await (isFiles ? Promise.all(keys.map((key) => bare.get(table, key))) : bare.list(table, ""));
  return keys.map((key, n) => ({ table, key, value: values[n] }));
}
