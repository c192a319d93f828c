export { encryptedStorage, type EncryptedStorageOptions } from "./encrypted-storage.js";
export { StorageKeyError } from "./cipher.js";
