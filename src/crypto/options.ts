// These types have their own file, so that users' type checks never load the WASM package's declarations.
import type { WasmSource } from "./olm-machine/wasm.js";

export interface EncryptionOptions {
  /** The address or bytes of `matrix_sdk_crypto_wasm_bg.wasm`, for when a bundler has moved it. Node reads its own. */
  readonly wasm?: WasmSource;
  /** Gives keys to, and shows messages from, devices that their owner has not cross-signed. A server can add those. */
  readonly allowUnsignedDevices?: boolean;
}

export interface VerificationOptions {
  /** The app can read a QR code with a camera. Showing one, and emoji, are always offered. */
  readonly canScan?: boolean;
}

export interface Cancellable {
  readonly signal?: AbortSignal;
}

export interface WithProgress extends Cancellable {
  /** `done` and `total` count room keys. */
  readonly onProgress?: (done: number, total: number) => void;
}

export interface KeyImport {
  /** How many keys were new, or better than those we had. */
  readonly imported: number;
  readonly total: number;
}
