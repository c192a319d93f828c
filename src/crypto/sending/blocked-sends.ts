import { recordError } from "../../http/errors.js";
import { putEntry } from "../../log/echoes.js";
import { compact } from "../../protocol/json.js";
import { roomKey, type OutboxEntry } from "../../storage/records.js";
import { changedIdentitiesAmong, isThisDeviceVerified } from "../identity/identity-trust.js";
import type { CryptoMachine } from "../olm-machine/crypto-machine.js";
import { readRecipients } from "./recipients.js";

/** The reason why no room key may be shared with these users yet, if there is one. */
export async function reasonToBlock(machine: CryptoMachine, users: readonly string[]): Promise<Error | undefined> {
  const named = (name: string, message: string): Error => Object.assign(new Error(message), { name });
  if (!machine.allowsUnsigned && !(await isThisDeviceVerified(machine))) {
    return named(
      "DeviceUnverifiedError",
      "On hold until this device is verified, or others could not trust the message. See encryptionStatus$.",
    );
  }
  const changed = await changedIdentitiesAmong(machine, users);
  if (changed.length === 0) return undefined;
  return named(
    "IdentityChangedError",
    `The identity of ${changed.join(", ")} has changed. Call acknowledgeIdentity(), or verify them, to go on.`,
  );
}

/** Leaves an outbox entry queued with `reason` as its error. The outbox skips it until that is cleared. */
export function blockSend(machine: CryptoMachine, { roomId, order }: OutboxEntry, reason: Error): Promise<undefined> {
  return machine.write(async (writer) => {
    const entry = await writer.get("outbox", roomKey(roomId, order));
    if (entry && entry.state !== "sent")
      putEntry(writer, compact({ ...entry, state: "queued", error: recordError(reason), isRetrying: undefined }));
    return undefined;
  });
}

/** Clears the error of each blocked entry whose reason has gone or changed, so that the outbox tries it again. */
export function unblockSends(machine: CryptoMachine): Promise<void> {
  return machine.exclusively(async () => {
    for (const { roomId, order, state, error, isRetrying } of await machine.read((reader) =>
      reader.list("outbox", ""),
    )) {
      if (state !== "queued" || !error || isRetrying) continue;
      const { members } = await machine.read((reader) => readRecipients(reader, roomId));
      const reason = await reasonToBlock(machine, members);
      if (reason?.message === error.message) continue;
      await machine.write(async (writer) => {
        const entry = await writer.get("outbox", roomKey(roomId, order));
        if (entry?.state === "queued") putEntry(writer, compact({ ...entry, error: undefined }));
      });
    }
  });
}
