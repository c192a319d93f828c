export { indexedDbStorage } from "./indexed-db.js";
export { memoryStorage } from "./memory.js";
export {
  StorageError,
  type ClientStorage,
  type Connection,
  type LockOptions,
  type Mode,
  type Table,
  type Transaction,
} from "./storage.js";
