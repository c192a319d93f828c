import {
  CollectStrategy,
  EncryptionAlgorithm,
  EncryptionSettings,
  HistoryVisibility,
  RoomId,
} from "@matrix-org/matrix-sdk-crypto-wasm";
import { recordError } from "../../http/errors.js";
import { membershipOf, type Content } from "../../protocol/events.js";
import { at, compact, numberAt, stringAt } from "../../protocol/json.js";
import type { Reader } from "../../storage/ledger.js";
import { roomKey, type OutboxEntry } from "../../storage/records.js";
import { putEntry } from "../../stores/echoes.js";
import { fetchMembers } from "../../stores/members.js";
import { MEMBER, readRoomState } from "../../stores/room-state.js";
import { changedIdentitiesAmong, isThisDeviceVerified } from "./identities.js";
import { userIds, type Machine } from "./machine.js";

const MEGOLM = "m.megolm.v1.aes-sha2";
const WEEK_MS = 7 * 24 * 3600_000;

interface Audience {
  readonly members: readonly string[];
  readonly visibility: HistoryVisibility;
  readonly settings: Content | undefined;
}

/** Shares the room's key with all who should have it, starting a new one where the spec says to, and encrypts. */
export async function encryptEntry(machine: Machine, entry: OutboxEntry): Promise<Content | undefined> {
  const { olm } = machine;
  const { roomId, type, content } = entry;
  await fetchMembers(machine.runtime, roomId, machine.signal);
  return machine.exclusively(async () => {
    const audience = await machine.read((reader) => readAudience(reader, roomId));
    const algorithm = stringAt(audience.settings, "algorithm") ?? MEGOLM;
    if (algorithm !== MEGOLM) throw new Error(`${roomId} is encrypted with ${algorithm}, which is not in the spec.`);
    await machine.track(audience.members);
    await machine.flushNow();
    const objection = await objectionTo(machine, audience.members);
    if (objection) return hold(machine, entry, objection);

    await machine.send(await olm.getMissingSessions(userIds(audience.members)));
    for (const request of await olm.shareRoomKey(
      new RoomId(roomId),
      userIds(audience.members),
      settingsFor(machine, audience),
    )) {
      await machine.send(request);
    }
    const sealed = JSON.parse(await olm.encryptRoomEvent(new RoomId(roomId), type, JSON.stringify(content))) as Content;
    return compact({ ...sealed, "m.relates_to": at(content, "m.relates_to") });
  });
}

export async function readAudience(reader: Reader, roomId: string): Promise<Audience> {
  const state = await readRoomState(reader, roomId);
  const visibility = visibilityOf(
    stringAt((await state.event("m.room.history_visibility"))?.content, "history_visibility"),
  );
  const reading = visibility === HistoryVisibility.Joined ? ["join"] : ["join", "invite"];
  const members = (await state.events(MEMBER)).filter((member) => reading.includes(membershipOf(member) ?? ""));
  return {
    members: members.map((member) => member.state_key),
    visibility,
    settings: (await state.event("m.room.encryption"))?.content,
  };
}

function visibilityOf(value: string | undefined): HistoryVisibility {
  if (value === "joined") return HistoryVisibility.Joined;
  if (value === "invited") return HistoryVisibility.Invited;
  return value === "world_readable" ? HistoryVisibility.WorldReadable : HistoryVisibility.Shared;
}

function settingsFor({ allowsUnsigned }: Machine, { visibility, settings: room }: Audience): EncryptionSettings {
  const limit = (field: string, otherwise: number): bigint =>
    BigInt(Math.min(2 ** 40, Math.max(1, Math.floor(numberAt(room, field) ?? otherwise))));
  const settings = new EncryptionSettings();
  settings.algorithm = EncryptionAlgorithm.MegolmV1AesSha2;
  settings.historyVisibility = visibility;
  // The library counts in microseconds.
  settings.rotationPeriod = limit("rotation_period_ms", WEEK_MS) * 1000n;
  settings.rotationPeriodMessages = limit("rotation_period_msgs", 100);
  settings.sharingStrategy = allowsUnsigned ? CollectStrategy.allDevices() : CollectStrategy.identityBasedStrategy();
  return settings;
}

async function objectionTo(machine: Machine, members: readonly string[]): Promise<Error | undefined> {
  const named = (name: string, message: string): Error => Object.assign(new Error(message), { name });
  if (!machine.allowsUnsigned && !(await isThisDeviceVerified(machine))) {
    return named(
      "DeviceUnverifiedError",
      "On hold until this device is verified, or others could not trust the message. See encryptionStatus$.",
    );
  }
  const changed = await changedIdentitiesAmong(machine, members);
  if (changed.length === 0) return undefined;
  return named(
    "IdentityChangedError",
    `On hold: the identity of ${changed.join(", ")} has changed. Call acknowledgeIdentity(), or verify them.`,
  );
}

function hold(machine: Machine, { roomId, order }: OutboxEntry, reason: Error): Promise<undefined> {
  return machine.write(async (writer) => {
    const entry = await writer.get("outbox", roomKey(roomId, order));
    if (entry && entry.state !== "sent") putEntry(writer, { ...entry, state: "queued", error: recordError(reason) });
    return undefined;
  });
}

/** Lets go of each held send that nothing stands against any more. */
export function releaseHolds(machine: Machine): Promise<void> {
  return machine.exclusively(async () => {
    for (const { roomId, order, state, error } of await machine.read((reader) => reader.list("outbox", ""))) {
      if (state !== "queued" || !error) continue;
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
