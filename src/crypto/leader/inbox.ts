import { DeviceLists, ProcessedToDeviceEventType, RoomId, UserId } from "@matrix-org/matrix-sdk-crypto-wasm";
import { isObject, stringAt } from "../../protocol/json.js";
import { Decoder, type SentEvent } from "../../stores/decoder.js";
import { getRecord, listRecords, putRecord, type CryptoRecord } from "../records.js";
import { userIds, type Machine } from "./machine.js";

export interface Intake {
  /** The entries that the key store has now taken in. */
  readonly ids: readonly string[];
  /** An earlier leader may have taken keys in without trying them on the events that wait for them. */
  readonly wasInterrupted: boolean;
  /** Decrypted where they were encrypted. */
  readonly messages: readonly SentEvent[];
}

/** Hands what sync has stored for it to the key store, which has it on disk when this resolves. */
export async function takeInbox(machine: Machine, done: ReadonlySet<string>): Promise<Intake> {
  const { olm } = machine;
  const [all, counts] = await machine.read((reader) =>
    Promise.all([listRecords(reader, "inbox"), getRecord(reader, "counts")]),
  );
  const entries = all.filter(({ id }) => !done.has(id));
  const intake = {
    ids: entries.map(({ id }) => id),
    wasInterrupted: entries.some(({ isTaken }) => isTaken),
    messages: [],
  };
  if (entries.length === 0) return intake;
  const gather = <T>(pick: (entry: CryptoRecord<"inbox">) => readonly T[]): T[] => entries.flatMap(pick);
  const toDevice = gather((entry) => entry.toDevice);
  if (toDevice.length > 0)
    await machine.write((writer) =>
      entries.forEach((entry) => putRecord(writer, "inbox", { ...entry, isTaken: true })),
    );

  // A first sync says nothing of what changed before it.
  if (entries.some(({ isFirst }) => isFirst)) await olm.markAllTrackedUsersAsDirty();
  for (const roomId of new Set(gather((entry) => entry.departures)))
    await olm.invalidateGroupSession(new RoomId(roomId));
  for (const { roomId, inviter } of gather((entry) => entry.accepted)) {
    const [user] = userIds([inviter]);
    if (user instanceof UserId) await olm.storeRoomPendingKeyBundle(new RoomId(roomId), user);
  }
  // The library drops a request from a device that it does not know, and a new device asks straight away.
  const asking = toDevice.flatMap(
    (event) => (stringAt(event, "type") === "m.key.verification.request" && stringAt(event, "sender")) || [],
  );
  if (asking.length > 0) await machine.queryKeys([...new Set(asking)]).catch(() => undefined);

  const processed = await olm.receiveSyncChanges(
    JSON.stringify(toDevice),
    new DeviceLists(
      userIds(new Set(gather((entry) => entry.changed))),
      userIds(new Set(gather((entry) => entry.left))),
    ),
    new Map([["signed_curve25519", counts?.oneTime ?? 0]]),
    counts?.fallback && new Set(counts.fallback),
  );
  const readable = [ProcessedToDeviceEventType.Decrypted, ProcessedToDeviceEventType.PlainText];
  const events = processed
    .filter(({ type }) => readable.includes(type))
    .map(({ rawEvent }): unknown => JSON.parse(rawEvent));
  const messages = new Decoder("to-device messages", machine.me, machine.runtime.report).sent(events.filter(isObject));
  return { ...intake, messages: messages.map(({ type, sender, content }) => ({ type, sender, content })) };
}

/** Those that carry keys, or ask for them, are the key store's alone. */
export function isForApps({ type }: SentEvent): boolean {
  return !/^(m\.(room_key|forwarded_room_key|secret\.|dummy$)|io\.element\.(msc4268|msc4385))/.test(type);
}
