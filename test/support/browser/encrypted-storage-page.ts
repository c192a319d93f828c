import { encryptedStorage } from "matrix-stores/encrypted-storage";
import "./crypto-page.js";

/** With no `byte` for its key, the storage is plain. */
function exposed(byte?: number) {
  const plain = tab.sdk.indexedDbStorage();
  return byte ? encryptedStorage(plain, { key: async () => new Uint8Array(32).fill(byte) }) : plain;
}

declare global {
  var storageWith: typeof exposed;
}
globalThis.storageWith = exposed;
