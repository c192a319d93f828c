import type { TabEncryption } from "../tabs/encryption.js";

// These types are all that the core knows of encryption. `matrix-stores/crypto` implements them.

/** What `encryption()` from `matrix-stores/crypto` returns. */
export interface Encryption {
  /** Only `createClient` calls this. */
  readonly attach: (host: never) => unknown;
}

/** One client's encryption, in any tab. */
export interface ClientEncryption extends TabEncryption {
  /** Deletes the keys of every device but the one that is signed in. */
  sweep(): Promise<void>;
  decryptFile(data: Blob, file: unknown): Promise<Blob>;
  /** Sends a command to the leading tab, which may be this one, and resolves with its answer. */
  ask(question: unknown, signal?: AbortSignal): Promise<unknown>;
  /** Rejects if `shareHistory` would. */
  checkInvitee(roomId: string, userId: string, signal?: AbortSignal): Promise<void>;
  /**
   * Resolves once decrypting each stored event has been tried, with the backup's keys too, or the key store has failed.
   */
  decrypted(signal?: AbortSignal): Promise<void>;
  /** Has a room's events decrypted ahead of other rooms', until the result is called. */
  decryptFirst(roomId: string): () => void;
  shareHistory(roomId: string, userId: string, signal?: AbortSignal): Promise<void>;
}
