import { concatBytes } from "@noble/ciphers/utils.js";
import { base64 } from "@scure/base";
import type { Table, Transaction } from "../storage/storage.js";
import { unreadable } from "../storage/unreadable.js";
import type { Blobs } from "./blobs.js";
import { wrongKey, type Cipher } from "./cipher.js";
import { parse, stringify } from "./json.js";

// What is sealed is `[key, value]` as JSON. For a `Blob` it is `[key, null, type]`, a zero byte and its bytes. The
// account's name and the table are the associated data. This is part of the stored format.

const [encoder, decoder] = [/* @__PURE__ */ new TextEncoder(), /* @__PURE__ */ new TextDecoder()];

/** `indexedDbStorage` packs this table into JSON, so its values are stored as text. */
const AS_TEXT: Table = "summaries";

/** The bytes of a stored value, or `undefined` if it is not a sealed one. */
export function sealedIn(table: Table, stored: unknown): Uint8Array | undefined {
  if (table !== AS_TEXT) return ArrayBuffer.isView(stored) ? (stored as Uint8Array) : undefined;
  try {
    return typeof stored === "string" ? base64.decode(stored) : undefined;
  } catch {
    return undefined;
  }
}

/** Encrypts what is put into `bare`, and decrypts and authenticates what is read from it. */
export function sealedTransaction(bare: Transaction, cipher: Cipher, name: string, blobs: Blobs): Transaction {
  const open = (table: Table, stored: unknown, isItsKey: (key: string) => boolean): unknown => {
    const sealed = sealedIn(table, stored);
    // Another tab can choose a new key once the storage is empty, and every client's transaction reads the journal.
    if (table === "journal" && sealed && !cipher.owns(sealed)) throw wrongKey();
    try {
      const plain = cipher.open(JSON.stringify([name, table]), sealed ?? new Uint8Array());
      const end = plain.indexOf(0);
      const [key, value, type] = parse(decoder.decode(end < 0 ? plain : plain.subarray(0, end))) as [
        string,
        unknown,
        string?,
      ];
      if (isItsKey(key))
        return end < 0 ? value : new Blob([plain.subarray(end + 1) as Uint8Array<ArrayBuffer>], { type });
    } catch {
      // It has been changed, or put there by someone without the key.
    }
    return unreadable(table);
  };
  return {
    async get(table, key) {
      const stored = await bare.get(table, key);
      return stored === undefined ? stored : open(table, stored, (sealedKey) => sealedKey === key);
    },
    async list(table, prefix) {
      // A listing has no keys, but they ascend, so a value that was moved or copied is out of order or out of range.
      let last: string | undefined;
      const isNext = (key: string): boolean =>
        key.startsWith(prefix) && (last === undefined || key > last) && ((last = key), true);
      return (await bare.list(table, prefix)).map((stored) => open(table, stored, isNext));
    },
    keys: (table) => bare.keys(table),
    put(table, key, value) {
      const bytes = value instanceof Blob ? blobs.bytesOf(table, key, value) : undefined;
      if (value instanceof Blob && !bytes) return;
      const json = encoder.encode(stringify(value instanceof Blob ? [key, null, value.type] : [key, value]));
      const sealed = cipher.seal(
        JSON.stringify([name, table]),
        bytes ? concatBytes(json, new Uint8Array(1), bytes) : json,
      );
      bare.put(table, key, table === AS_TEXT ? base64.encode(sealed) : sealed);
    },
    delete: (table, key) => bare.delete(table, key),
    clear: (table) => bare.clear(table),
  };
}
