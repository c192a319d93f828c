export { storageUsage$, type StorageUsage } from "./usage.js";
