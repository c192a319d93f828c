import type { Encryption } from "../client/encryption.js";
import type { EncryptionHost } from "../client/runtime.js";
import { attach } from "./attach.js";
// Not `import()`, which a service worker may not call. One build can serve both pages and service workers.
import * as library from "./leader/library.js";
import type { EncryptionOptions } from "./options.js";

/** End-to-end encryption, for `createClient({ encryption: encryption() })`. It does no I/O by itself. */
export function encryption(options: EncryptionOptions = {}): Encryption {
  return { attach: (host: EncryptionHost) => attach(host, options, () => Promise.resolve(library)) };
}
