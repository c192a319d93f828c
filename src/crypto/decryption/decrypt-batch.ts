import { nextTask } from "../../http/waiting.js";
import type { RoomEvent } from "../../protocol/events.js";
import { allWhenSettled } from "../olm-machine/background-task.js";
import type { CryptoMachine } from "../olm-machine/crypto-machine.js";
import { useAndFree } from "../olm-machine/use-and-free.js";
import { decrypt, DecryptionContext, type Outcome } from "./decrypt.js";
import type { Attempt } from "./store-outcomes.js";

/** Each decryption waits for the key store several times, so many run at once. Hundreds would make one long task. */
const IN_FLIGHT = 50;

/** Resolves with an attempt for each event, in their order. */
export async function decryptBatch(
  machine: CryptoMachine,
  roomId: string,
  events: readonly RoomEvent[],
): Promise<Attempt[]> {
  const attempts: Attempt[] = [];
  const remaining = events.entries();
  const isInMemory = machine.runtime.database.connection.database === undefined;
  let fetched: Promise<unknown> | undefined;
  const work = async (context: DecryptionContext): Promise<void> => {
    for (const [at, event] of remaining) {
      // A key store in memory never waits for anything, so a whole backlog would be one task.
      if (isInMemory) await nextTask();
      machine.signal.throwIfAborted();
      let outcome = await decrypt(context, event);
      if (outcome.encryption.unreadable === "untrusted-device" && !event.encryption?.unreadable) {
        // We may just not have fetched the sender's devices yet. If this fails, their arrival brings another try.
        await (fetched ??= machine.flush().catch(() => undefined));
        outcome = await decrypt(context, event);
      }
      attempts[at] = { event, outcome: preservePlaintext(event, outcome) };
    }
  };
  await useAndFree(new DecryptionContext(machine, roomId), (context) =>
    allWhenSettled(Array.from({ length: Math.min(IN_FLIGHT, events.length) }, () => work(context))),
  );
  return attempts;
}

/** A decrypted event keeps its plaintext, even if its sender has since changed identity or deleted a device. */
function preservePlaintext({ type, content, encryption }: RoomEvent, outcome: Outcome): Outcome {
  const { unreadable } = outcome.encryption;
  if (!encryption?.trust || !unreadable) return outcome;
  const trust =
    unreadable === "untrusted-device" && encryption.trust === "verified" ? "identity-changed" : encryption.trust;
  return { type, content, encryption: { ...encryption, trust } };
}
