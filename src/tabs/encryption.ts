import type { Encrypter, FileEncrypter } from "../outbox/encrypter.js";
import type { Account } from "../storage/records.js";
import type { Broadcast } from "../sync/broadcast.js";
import type { SyncEncryption } from "../sync/encryption.js";

// What the leading tab needs of encryption. `matrix-stores/crypto` provides it.

export interface TabEncryption extends SyncEncryption, FileEncrypter {
  lead(account: Account, announce: (broadcast: Broadcast) => void, signal: AbortSignal): EncryptionLeader;
}

/** The part that only the leading tab runs, since the key store can have one owner. */
export interface EncryptionLeader extends Encrypter {
  readonly running: Promise<void>;
  /** Returns the broadcast without its encrypted and to-device events, which it announces itself once decrypted. */
  intercept(broadcast: Broadcast): Broadcast;
  /** Resolves once all that has arrived is decrypted. */
  settle(): Promise<void>;
  answer(question: unknown): Promise<unknown>;
}
