import { xchacha20poly1305 } from "@noble/ciphers/chacha.js";
import { concatBytes, equalBytes, managedNonce } from "@noble/ciphers/utils.js";
import { hkdf } from "@noble/hashes/hkdf.js";
import { sha256 } from "@noble/hashes/sha2.js";
import { StorageError } from "../storage/storage.js";

// WebCrypto will not do: its calls end in a later task, by when IndexedDB has closed the transaction.

/** The stored data is encrypted with another key, or cannot be encrypted as it is. Nothing has been changed. */
export class StorageKeyError extends StorageError {
  constructor(message: string) {
    super(message, "denied");
  }
}

const VERSION = 1;
const KEY_ID_BYTES = 8;
const encoder = /* @__PURE__ */ new TextEncoder();

/**
 * A sealed value is a version byte, the key's ID, and then XChaCha20-Poly1305's random nonce, ciphertext and tag. This
 * is part of the stored format.
 */
export class Cipher {
  /** For the crypto library, which encrypts its own databases. */
  readonly keyStoreKey: Uint8Array;
  readonly #key: Uint8Array;
  readonly #header: Uint8Array;

  constructor(key: Uint8Array) {
    const derive = (purpose: string, length = 32): Uint8Array =>
      hkdf(sha256, key, undefined, encoder.encode(`matrix-stores ${purpose}`), length);
    this.keyStoreKey = derive("key store");
    this.#key = derive("records");
    this.#header = Uint8Array.of(VERSION, ...derive("key ID", KEY_ID_BYTES));
  }

  /** Whether this key made it. The ID tells a wrong key from a damaged value. */
  owns(sealed: Uint8Array): boolean {
    return equalBytes(sealed.subarray(0, this.#header.length), this.#header);
  }

  /** It opens only with the same `context`. */
  seal(context: string, plain: Uint8Array): Uint8Array {
    return concatBytes(this.#header, this.#cipher(context).encrypt(plain));
  }

  /** Throws if it has been changed. */
  open(context: string, sealed: Uint8Array): Uint8Array {
    return this.#cipher(context).decrypt(sealed.subarray(this.#header.length));
  }

  #cipher(context: string): ReturnType<typeof xchacha20poly1305> {
    return managedNonce(xchacha20poly1305)(this.#key, encoder.encode(context));
  }
}

export function wrongKey(): StorageKeyError {
  return new StorageKeyError(
    "The key is not the one that this storage was encrypted with. Nothing was changed. Without that key, the data can only be deleted.",
  );
}
