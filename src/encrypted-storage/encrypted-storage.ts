import { KEY_STORE_KEY, KEY_STORE_OWNER, type KeyStoreOptions } from "../reactive/key-store-host.js";
import { withPacking } from "../storage/packing.js";
import { DamagedRecordError } from "../storage/records.js";
import { StorageError, type ClientStorage, type Connection, type Mode, type Transaction } from "../storage/storage.js";
import { Blobs } from "./blobs.js";
import { Cipher } from "./cipher.js";
import { sealedTransaction } from "./sealed-transaction.js";
import { isUnlocked, unlock } from "./unlock.js";

export interface EncryptedStorageOptions {
  /** 32 bytes, or a function that gives them. It is called once, when the storage is first used. */
  readonly key: Uint8Array | ArrayBuffer | (() => Uint8Array | ArrayBuffer | Promise<Uint8Array | ArrayBuffer>);
}

/** Encrypts all that a client keeps in `storage`. Plain data that is there already is encrypted at the first use. */
export function encryptedStorage(storage: ClientStorage, options: EncryptedStorageOptions): ClientStorage {
  if (typeof storage?.connect !== "function")
    throw new TypeError("encryptedStorage needs a storage to wrap, such as indexedDbStorage().");
  const key = options?.key;
  let cipher = typeof key === "function" ? undefined : Promise.resolve(cipherFor(key));
  const getCipher = (): Promise<Cipher> =>
    (cipher ??= Promise.resolve(key).then(async (given) =>
      cipherFor(typeof given === "function" ? await given() : given),
    ));
  return { connect: (name, report) => encryptConnection(storage, name, report, getCipher) };
}

function encryptConnection(
  storage: ClientStorage,
  name: string,
  report: (error: Error) => void,
  getCipher: () => Promise<Cipher>,
): Connection & KeyStoreOptions {
  const inner = storage.connect(name, report);
  const run = <T>(
    cipher: Cipher,
    mode: Mode,
    work: (sealed: Transaction, bare: Transaction) => Promise<T>,
  ): Promise<T> => {
    const blobs = new Blobs();
    return blobs.retrying(() =>
      inner.transact(mode, async (bare) => {
        // Packed, a start decrypts 128 records and not one for each room.
        const result = await withPacking(sealedTransaction(bare, cipher, name, blobs), (sealed) => work(sealed, bare));
        blobs.requireAll();
        return result;
      }),
    );
  };
  const open = async (): Promise<Cipher> => {
    const cipher = await getCipher();
    if (await inner.transact("read", (bare) => isUnlocked(bare, cipher))) return cipher;
    const hasKeys = await hasKeyDatabases(inner);
    const unlockAll = (isCacheDamaged: boolean): Promise<void> =>
      run(cipher, "durable", (sealed, bare) =>
        unlock(bare, sealed, cipher, { hasKeyDatabases: hasKeys, isCacheDamaged }),
      );
    await unlockAll(false).catch(async (error: unknown) => {
      // The client cannot rebuild the cache, since its transactions all wait for this one.
      if (!(error instanceof DamagedRecordError)) throw error;
      await unlockAll(true);
      report(new StorageError(`${error.message} Rebuilding the cache.`, "damaged"));
    });
    return cipher;
  };
  let opening: Promise<Cipher> | undefined;
  return {
    [KEY_STORE_OWNER]: storage,
    ...inner,
    get database() {
      return inner.database;
    },
    async transact(mode, work) {
      try {
        return await run(await (opening ??= open()), mode, (sealed) => work(sealed));
      } catch (error) {
        opening = undefined;
        throw error;
      }
    },
    // An app's own storage may be a class, whose methods a spread leaves out.
    close: () => inner.close(),
    lock: (lock, lockOptions, work) => inner.lock(lock, lockOptions, work),
    post: (message) => inner.post(message),
    listen: (listener) => inner.listen(listener),
    [KEY_STORE_KEY]: async () => (await getCipher()).keyStoreKey,
  };
}

function cipherFor(key: unknown): Cipher {
  const bytes =
    key instanceof ArrayBuffer
      ? new Uint8Array(key)
      : ArrayBuffer.isView(key)
        ? new Uint8Array(key.buffer, key.byteOffset, key.byteLength)
        : undefined;
  if (bytes?.length === 32) return new Cipher(bytes);
  const found = bytes ? `${bytes.length} bytes` : `of type ${typeof key}`;
  throw new TypeError(
    `The key of encryptedStorage must be 32 bytes, and is ${found}. Derive one from a passphrase first.`,
  );
}

/** Whether the crypto library has databases of its own beside the account's. */
async function hasKeyDatabases({ database }: Connection): Promise<boolean> {
  return (
    database !== undefined && (await indexedDB.databases()).some(({ name }) => name?.startsWith(`${database}/keys/`))
  );
}
