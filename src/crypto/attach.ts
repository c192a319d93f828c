import { distinctUntilChanged, filter, map } from "rxjs";
import type { ClientEncryption } from "../client/encryption.js";
import type { EncryptionHost } from "../client/runtime.js";
import { pause, withAbort } from "../http/waiting.js";
import { OpenTimelines } from "./decryption/open-timelines.js";
import { decryptFile, encryptFile } from "./formats/attachment.js";
import { Leader, type LoadLibrary } from "./leader/leader.js";
import { sweepKeyStores } from "./olm-machine/key-stores.js";
import type { EncryptionOptions } from "./options.js";
import { replaceRoomKeys, storeInInbox } from "./sync-inbox.js";

/**
 * How long a fetch of events waits for their decryption, since the WASM may still be downloading. After that, they are
 * decrypted in place later.
 */
const DECRYPTING_MS = 20_000;

/** One client's encryption. Only a tab that leads calls `loadLibrary`. */
export function attach(host: EncryptionHost, options: EncryptionOptions, loadLibrary: LoadLibrary): ClientEncryption {
  const { credentials, report } = host.runtime;
  const timelines = new OpenTimelines(host);
  let lastLeader = Promise.resolve();
  let sweeping = Promise.resolve();
  // Deleting waits for this tab's leader to stop, since it would miss a key store that is still opening.
  const sweep = (): Promise<void> =>
    (sweeping = Promise.all([sweeping, lastLeader])
      .then(() => sweepKeyStores(host))
      .catch(report));

  // Old key stores are deleted at each start and each change of session, so keys never outlive a session, even after a
  // crash.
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
      const leader = new Leader(host, options, loadLibrary, account, announce, signal);
      lastLeader = leader.running;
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
    decryptFirst: (roomId) => timelines.add(roomId),
    async shareHistory(roomId, userId, signal) {
      await host.ask({ command: "shareHistory", arguments: [roomId, userId] }, signal);
    },
  };
}
