import { recordError } from "../../http/errors.js";
import { putEntry } from "../../log/echoes.js";
import { compact } from "../../protocol/json.js";
import { roomKey, type OutboxEntry } from "../../storage/records.js";
import { changedIdentitiesAmong, isThisDeviceVerified } from "../identity/trust.js";
import type { Machine } from "../machine/machine.js";
import { readAudience } from "./recipients.js";

/** Why no key may go to these users yet, if none may. */
export async function objectionTo(machine: Machine, users: readonly string[]): Promise<Error | undefined> {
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

export function hold(machine: Machine, { roomId, order }: OutboxEntry, reason: Error): Promise<undefined> {
  return machine.write(async (writer) => {
    const entry = await writer.get("outbox", roomKey(roomId, order));
    if (entry && entry.state !== "sent")
      putEntry(writer, compact({ ...entry, state: "queued", error: recordError(reason), isRetrying: undefined }));
    return undefined;
  });
}

/** Lets go of each held send that nothing stands against any more. */
export function releaseHolds(machine: Machine): Promise<void> {
  return machine.exclusively(async () => {
    for (const { roomId, order, state, error, isRetrying } of await machine.read((reader) =>
      reader.list("outbox", ""),
    )) {
      if (state !== "queued" || !error || isRetrying) continue;
      const { members } = await machine.read((reader) => readAudience(reader, roomId));
      const objection = await objectionTo(machine, members);
      if (objection?.message === error.message) continue;
      await machine.write(async (writer) => {
        const entry = await writer.get("outbox", roomKey(roomId, order));
        if (entry?.state === "queued") putEntry(writer, compact({ ...entry, error: undefined }));
      });
    }
  });
}
