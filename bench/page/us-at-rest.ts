import { indexedDbStorage, type ClientStorage } from "matrix-stores";
import { encryptedStorage } from "matrix-stores/encrypted-storage";

export function storage(): ClientStorage {
  return encryptedStorage(indexedDbStorage(), { key: new Uint8Array(32).fill(1) });
}
