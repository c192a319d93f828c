import type { Content } from "../protocol/events.js";
import type { OutboxEntry } from "../storage/records.js";
import type { Reader } from "../storage/transaction.js";

// What the outbox needs of encryption. `matrix-stores/crypto` provides it.

export interface Encrypter {
  /** Resolves with `undefined` if the entry has been blocked, or the room has changed meanwhile. */
  encrypt(entry: OutboxEntry): Promise<Ciphertext | undefined>;
}

export interface FileEncrypter {
  /** Given the `file` of an earlier call, it gives the same bytes again. */
  encryptFile(plain: Blob, file?: Content): Promise<{ readonly data: Blob; readonly file: Content }>;
}

export interface Ciphertext {
  /** The content of the `m.room.encrypted` event. */
  readonly content: Content;
  /** Whether those who have its key are still those who should. Sharing a key can take many seconds. */
  isCurrent(reader: Reader): Promise<boolean>;
}

/** The room is encrypted, and this client cannot encrypt or decrypt. */
export class EncryptionRequiredError extends Error {
  override readonly name = "EncryptionRequiredError";

  constructor(problem: string) {
    super(`${problem} Import { encryption } from "matrix-stores/crypto" and pass encryption() to createClient().`);
  }
}
