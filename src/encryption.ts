import type { Content } from "./protocol/events.js";
import type { Runtime } from "./runtime.js";
import type { Reader, Writer } from "./storage/ledger.js";
import type { Account, OutboxEntry } from "./storage/records.js";
import type { News } from "./stores/news.js";

// All that the core knows of encryption. `matrix-stores/crypto` provides it.

/** What `encryption()` from `matrix-stores/crypto` returns. */
export interface Encryption {
  /** For `createClient` alone. */
  readonly attach: (host: never) => unknown;
}

export interface EncryptionHost {
  readonly runtime: Runtime;
  /** The same for all clients that share their data in memory. */
  readonly storage: object;
  readonly name: string;
  /** Has the leading tab answer, be it this one or another. */
  ask(question: unknown, signal?: AbortSignal): Promise<unknown>;
}

/** One client's encryption, in any tab. */
export interface ClientEncryption {
  /** Keeps what a `/sync` response has for encryption. It runs in the transaction that stores the token. */
  keep(writer: Writer, response: unknown, isFirst: boolean): Promise<void>;
  /** Has the next message in each of these rooms start a new key. */
  replaceRoomKeys(writer: Writer, roomIds: string[]): void;
  lead(account: Account, announce: (news: News) => void, signal: AbortSignal): EncryptionLeader;
  /** Deletes the keys of every device but the one that is signed in. */
  sweep(): Promise<void>;
  /** Given the `file` of an earlier call, it gives the same bytes again. */
  encryptFile(plain: Blob, file?: Content): Promise<{ readonly data: Blob; readonly file: Content }>;
  decryptFile(data: Blob, file: unknown): Promise<Blob>;
  ask: EncryptionHost["ask"];
  /** Rejects if `shareHistory` would. */
  checkInvitee(roomId: string, userId: string, signal?: AbortSignal): Promise<void>;
  /** Resolves once each stored event has been tried, with the backup's keys too, or the key store has failed. */
  decrypted(signal?: AbortSignal): Promise<void>;
  shareHistory(roomId: string, userId: string, signal?: AbortSignal): Promise<void>;
}

/** The part that only the leading tab runs, since the key store can have one owner. */
export interface EncryptionLeader {
  readonly running: Promise<void>;
  /** Takes out what has to be decrypted first, and announces that itself. */
  intercept(news: News): News;
  /** `undefined` if the entry has been put on hold, or the room has changed under it. */
  encrypt(entry: OutboxEntry): Promise<Ciphertext | undefined>;
  /** Resolves once all that has arrived is decrypted. */
  settle(): Promise<void>;
  answer(question: unknown): Promise<unknown>;
}

export interface Ciphertext {
  /** Of the `m.room.encrypted` event. */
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

export function attachEncryption(encryption: Encryption, host: EncryptionHost): ClientEncryption {
  return (encryption.attach as (host: EncryptionHost) => ClientEncryption)(host);
}
