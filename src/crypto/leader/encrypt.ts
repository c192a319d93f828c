import { CollectStrategy, EncryptionAlgorithm, EncryptionSettings, RoomId } from "@matrix-org/matrix-sdk-crypto-wasm";
import { getJoinedMembersByRoom } from "../../api/index.js";
import type { Content } from "../../protocol/events.js";
import { at, compact, numberAt, stringAt } from "../../protocol/json.js";
import type { OutboxEntry } from "../../storage/records.js";
import { StorageError } from "../../storage/storage.js";
import { fetchMembers } from "../../stores/members.js";
import { readAudience, type Audience } from "./audience.js";
import { hold, objectionTo } from "./holds.js";
import { toJson, userIds, type Machine } from "./machine.js";

const MEGOLM = "m.megolm.v1.aes-sha2";
const WEEK_MS = 7 * 24 * 3600_000;

/** Shares the room's key with all who should have it, starting a new one where the spec says to, and encrypts. */
export async function encryptEntry(machine: Machine, entry: OutboxEntry): Promise<Content | undefined> {
  const { olm } = machine;
  const { roomId, type, content } = entry;
  await fetchMembers(machine.runtime, roomId, machine.signal);
  return machine.exclusively(async () => {
    const audience = await machine.read((reader) => readAudience(reader, roomId));
    if (!audience.isJoined) {
      // The server refuses this to a user who is not in the room. Otherwise sync is behind, and the outbox tries again.
      await machine.request(getJoinedMembersByRoom({ roomId }));
      throw new StorageError(`The cache does not show yet that the user has joined ${roomId}.`, "failed");
    }
    // The room's state was replaced while its members were being fetched, so the outbox has to try again.
    if (audience.isPartial) return undefined;
    const algorithm = stringAt(audience.settings, "algorithm") ?? MEGOLM;
    if (algorithm !== MEGOLM) throw new Error(`${roomId} is encrypted with ${algorithm}, which is not in the spec.`);
    await machine.track(audience.members);
    await machine.flushNow();
    const objection = await objectionTo(machine, audience.members);
    if (objection) return hold(machine, entry, objection);

    await machine.ensureSessions(audience.members);
    for (const request of await olm.shareRoomKey(
      new RoomId(roomId),
      userIds(audience.members),
      settingsFor(machine, audience),
    )) {
      await machine.send(request);
    }
    const sealed = JSON.parse(await olm.encryptRoomEvent(new RoomId(roomId), type, toJson(content))) as Content;
    return compact({ ...sealed, "m.relates_to": at(content, "m.relates_to") });
  });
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
