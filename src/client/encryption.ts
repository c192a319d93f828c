import type { TabEncryption } from "../tabs/encryption.js";

// All that the core knows of encryption. `matrix-stores/crypto` provides it.

/** What `encryption()` from `matrix-stores/crypto` returns. */
export interface Encryption {
  /** For `createClient` alone. */
  readonly attach: (host: never) => unknown;
}

/** One client's encryption, in any tab. */
export interface ClientEncryption extends TabEncryption {
  /** Deletes the keys of every device but the one that is signed in. */
  sweep(): Promise<void>;
  decryptFile(data: Blob, file: unknown): Promise<Blob>;
  /** Has the leading tab answer, be it this one or another. */
  ask(question: unknown, signal?: AbortSignal): Promise<unknown>;
  /** Rejects if `shareHistory` would. */
  checkInvitee(roomId: string, userId: string, signal?: AbortSignal): Promise<void>;
  /** Resolves once each stored event has been tried, with the backup's keys too, or the key store has failed. */
  decrypted(signal?: AbortSignal): Promise<void>;
  shareHistory(roomId: string, userId: string, signal?: AbortSignal): Promise<void>;
}
