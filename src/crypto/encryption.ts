import { distinctUntilChanged, filter, map } from "rxjs";
import type { ClientEncryption, Encryption } from "../client/encryption.js";
import type { EncryptionHost } from "../client/runtime.js";
import { pause, withAbort } from "../http/waiting.js";
import { decryptFile, encryptFile } from "./formats/attachment.js";
import { Leader } from "./leader/leader.js";
import { sweepKeyStores } from "./machine/key-store.js";
import type { EncryptionOptions } from "./options.js";
import { replaceRoomKeys, storeInInbox } from "./sync-inbox.js";

/** The WASM may still be downloading. Past this, events decrypt in place like any whose key is late. */
const DECRYPTING_MS = 20_000;

/** End-to-end encryption, for `createClient({ encryption: encryption() })`. It does no I/O by itself. */
export function encryption(options: EncryptionOptions = {}): Encryption {
  return { attach: (host: EncryptionHost) => attach(host, options) };
}

function attach(host: EncryptionHost, options: EncryptionOptions): ClientEncryption {
  const { credentials, report } = host.runtime;
  let lastTerm = Promise.resolve();
  let sweeping = Promise.resolve();
  // After the term, since a key store that is still opening would not be found.
  const sweep = (): Promise<void> =>
    (sweeping = Promise.all([sweeping, lastTerm])
      .then(() => sweepKeyStores(host))
      .catch(report));

  // However a session ends, in whichever tab, and even if a crash came between, its keys do not outlive it.
  credentials.session$
    .pipe(
      filter(({ status }) => status !== "restoring"),
      map((state) => ("userId" in state ? `${state.userId} ${state.deviceId}` : undefined)),
      distinctUntilChanged(),
    )
    .subscribe(() => void sweep());

  return {
    storeSyncData: storeInInbox,
    replaceRoomKeys,
    encryptFile,
    decryptFile,
    ask: (question, signal) => host.ask(question, signal),
    sweep,
    lead(account, announce, signal) {
      const leader = new Leader(host, options, account, announce, signal);
      lastTerm = leader.running;
      return leader;
    },
    async checkInvitee(roomId, userId, signal) {
      await host.ask({ command: "checkInvitee", arguments: [roomId, userId] }, signal);
    },
    async decrypted(signal) {
      await withAbort([signal], async (waiting) => {
        const asked = host.ask({ command: "decrypt", arguments: [] }, waiting.signal);
        // After a failure the events stay `pending`, and `errors$` and the status say why.
        await Promise.race([asked.catch(() => undefined), pause(DECRYPTING_MS, waiting.signal)]);
        waiting.abort();
      });
      signal?.throwIfAborted();
    },
    async shareHistory(roomId, userId, signal) {
      await host.ask({ command: "shareHistory", arguments: [roomId, userId] }, signal);
    },
  };
}
