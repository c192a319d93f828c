import { CollectStrategy, EncryptionAlgorithm, EncryptionSettings, RoomId } from "@matrix-org/matrix-sdk-crypto-wasm";
import { blockerIn } from "../../outbox/blockers.js";
import type { Ciphertext } from "../../outbox/encrypter.js";
import type { Content } from "../../protocol/events.js";
import { at, compact, numberAt, stringAt, toJson } from "../../protocol/json.js";
import type { OutboxEntry } from "../../storage/records.js";
import type { Reader } from "../../storage/transaction.js";
import { userIds, type CryptoMachine } from "../olm-machine/crypto-machine.js";
import { listRecords } from "../records.js";
import { blockSend, reasonToBlock } from "./blocked-sends.js";
import { areRecipientsCurrent, readRecipients, type Recipients } from "./recipients.js";

const MEGOLM = "m.megolm.v1.aes-sha2";
const SHARING_ROUNDS = 2;
const WEEK_MS = 7 * 24 * 3600_000;

/** Shares the room's key with all who should have it, starting a new one where the spec says to, and encrypts. */
export async function encryptEntry(machine: CryptoMachine, entry: OutboxEntry): Promise<Ciphertext | undefined> {
  const { roomId, type, content } = entry;
  return machine.exclusively(async () => {
    const read = async (reader: Reader): Promise<Recipients | undefined> => {
      const recipients = await readRecipients(reader, roomId);
      return (await isUpToDate(reader, roomId, recipients)) ? recipients : undefined;
    };
    const recipients = await machine.read(read);
    if (!recipients) return undefined;
    const isCurrent = async (reader: Reader): Promise<boolean> =>
      (await areRecipientsCurrent(reader, roomId, recipients)) && isUpToDate(reader, roomId, recipients);
    const algorithm = stringAt(recipients.settings, "algorithm") ?? MEGOLM;
    if (algorithm !== MEGOLM) throw new Error(`${roomId} is encrypted with ${algorithm}, which is not in the spec.`);
    await machine.track(recipients.members);
    await machine.flushNow();
    const reason = await reasonToBlock(machine, recipients.members);
    if (reason) return blockSend(machine, entry, reason);

    await machine.ensureSessions(recipients.members);
    if (!(await shareKey(machine, roomId, recipients, isCurrent))) return undefined;
    const encrypted = JSON.parse(
      await machine.olm.encryptRoomEvent(new RoomId(roomId), type, toJson(content)),
    ) as Content;
    // The ratchet must be on disk first. If a power cut rolled it back, two messages would be encrypted with one key.
    await machine.store.flush();
    return { content: compact({ ...encrypted, "m.relates_to": at(content, "m.relates_to") }), isCurrent };
  });
}

/** False if members are missing, the room is blocked, or the inbox has unprocessed changes that affect the room. */
async function isUpToDate(reader: Reader, roomId: string, { members, isPartial }: Recipients): Promise<boolean> {
  const isBehind = (await listRecords(reader, "inbox")).some(
    ({ isFirst, departures, changed }) =>
      isFirst || departures.includes(roomId) || changed.some((userId) => members.includes(userId)),
  );
  return !isPartial && !isBehind && !(await blockerIn(reader, roomId));
}

/** Shares the room key. Resolves with false if the recipients changed meanwhile. */
async function shareKey(
  machine: CryptoMachine,
  roomId: string,
  recipients: Recipients,
  isCurrent: Ciphertext["isCurrent"],
): Promise<boolean> {
  // The key can expire while it is being sent, and the library panics if it is then used.
  for (let round = 0; round < SHARING_ROUNDS; round++) {
    const requests = await machine.olm.shareRoomKey(
      new RoomId(roomId),
      userIds(recipients.members),
      settingsFor(machine, recipients),
    );
    if (requests.length === 0) break;
    for (const request of requests) {
      if (!(await machine.read(isCurrent))) return false;
      await machine.send(request);
    }
  }
  return true;
}

function settingsFor(
  { allowsUnsigned }: CryptoMachine,
  { visibility, settings: room }: Recipients,
): EncryptionSettings {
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
