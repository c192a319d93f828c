import { CollectStrategy, EncryptionAlgorithm, EncryptionSettings, RoomId } from "@matrix-org/matrix-sdk-crypto-wasm";
import { blockerIn } from "../../outbox/blockers.js";
import type { Ciphertext } from "../../outbox/encrypter.js";
import type { Content } from "../../protocol/events.js";
import { at, compact, numberAt, stringAt, toJson } from "../../protocol/json.js";
import type { OutboxEntry } from "../../storage/records.js";
import type { Reader } from "../../storage/transaction.js";
import { userIds, type Machine } from "../machine/machine.js";
import { listRecords } from "../records.js";
import { hold, objectionTo } from "./blocked-sends.js";
import { isStillAudience, readAudience, type Audience } from "./recipients.js";

const MEGOLM = "m.megolm.v1.aes-sha2";
const SHARING_ROUNDS = 2;
const WEEK_MS = 7 * 24 * 3600_000;

/** Shares the room's key with all who should have it, starting a new one where the spec says to, and encrypts. */
export async function encryptEntry(machine: Machine, entry: OutboxEntry): Promise<Ciphertext | undefined> {
  const { roomId, type, content } = entry;
  return machine.exclusively(async () => {
    const read = async (reader: Reader): Promise<Audience | undefined> => {
      const audience = await readAudience(reader, roomId);
      return (await isSettled(reader, roomId, audience)) ? audience : undefined;
    };
    const audience = await machine.read(read);
    if (!audience) return undefined;
    const isCurrent = async (reader: Reader): Promise<boolean> =>
      (await isStillAudience(reader, roomId, audience)) && isSettled(reader, roomId, audience);
    const algorithm = stringAt(audience.settings, "algorithm") ?? MEGOLM;
    if (algorithm !== MEGOLM) throw new Error(`${roomId} is encrypted with ${algorithm}, which is not in the spec.`);
    await machine.track(audience.members);
    await machine.flushNow();
    const objection = await objectionTo(machine, audience.members);
    if (objection) return hold(machine, entry, objection);

    await machine.ensureSessions(audience.members);
    if (!(await shareKey(machine, roomId, audience, isCurrent))) return undefined;
    const sealed = JSON.parse(await machine.olm.encryptRoomEvent(new RoomId(roomId), type, toJson(content))) as Content;
    // A ratchet that a power cut turned back would encrypt two messages with one key.
    await machine.store.flush();
    return { content: compact({ ...sealed, "m.relates_to": at(content, "m.relates_to") }), isCurrent };
  });
}

/** False if the room has changed since the outbox looked, or sync has news that the key store has yet to take in. */
async function isSettled(reader: Reader, roomId: string, { members, isPartial }: Audience): Promise<boolean> {
  const isBehind = (await listRecords(reader, "inbox")).some(
    ({ isFirst, departures, changed }) =>
      isFirst || departures.includes(roomId) || changed.some((userId) => members.includes(userId)),
  );
  return !isPartial && !isBehind && !(await blockerIn(reader, roomId));
}

/** Resolves with false if the audience has changed. */
async function shareKey(
  machine: Machine,
  roomId: string,
  audience: Audience,
  isCurrent: Ciphertext["isCurrent"],
): Promise<boolean> {
  // The key can expire while it is being sent, and the library panics if it is then used.
  for (let round = 0; round < SHARING_ROUNDS; round++) {
    const requests = await machine.olm.shareRoomKey(
      new RoomId(roomId),
      userIds(audience.members),
      settingsFor(machine, audience),
    );
    if (requests.length === 0) break;
    for (const request of requests) {
      if (!(await machine.read(isCurrent))) return false;
      await machine.send(request);
    }
  }
  return true;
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
