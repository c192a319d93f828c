import type { Encryption } from "../client/encryption.js";
import type { EncryptionHost } from "../client/runtime.js";
import { toError } from "../http/errors.js";
import { attach } from "./attach.js";
import type { LoadLibrary } from "./leader/leader.js";
import type { EncryptionOptions } from "./options.js";

/** `encryption()` whose library is a chunk of its own, which only the leading tab loads. Not for service workers. */
export function encryption(options: EncryptionOptions = {}): Encryption {
  return { attach: (host: EncryptionHost) => attach(host, options, loadLibrary) };
}

const loadLibrary: LoadLibrary = () =>
  import("./leader/library.js").catch((cause: unknown) => {
    const advice =
      "ServiceWorkerGlobalScope" in globalThis
        ? 'In a service worker, import encryption from "matrix-stores/crypto".'
        : "Check that @matrix-org/matrix-sdk-crypto-wasm is installed, and that the app's chunks are served.";
    throw new Error(`The encryption library did not load: ${toError(cause).message.replace(/\.?$/, ".")} ${advice}`, {
      cause,
    });
  });
