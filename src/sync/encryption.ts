import type { Writer } from "../storage/transaction.js";

/** What sync needs of encryption. `matrix-stores/crypto` provides it. */
export interface SyncEncryption {
  /** Keeps what a `/sync` response has for encryption. It runs in the transaction that stores the token. */
  storeSyncData(writer: Writer, response: unknown, isFirst: boolean): Promise<void>;
  /** Has the next message in each of these rooms start a new key. */
  replaceRoomKeys(writer: Writer, roomIds: string[]): void;
}
