import { ProcessedToDeviceEventType, RoomId, type ProcessedToDeviceEvent } from "@matrix-org/matrix-sdk-crypto-wasm";
import { Decoder, type SentEvent } from "../../log/decoder.js";
import { InvalidEventError } from "../../protocol/events.js";
import { isObject, stringAt } from "../../protocol/json.js";
import { deleteRecord, getRecord, listRecords, type CryptoRecord } from "../records.js";
import { userIds, type CryptoMachine, type SyncChanges } from "./crypto-machine.js";

type Entry = CryptoRecord<"inbox">;

/**
 * Passes the `inbox` records that sync has stored to the library, and deletes them. Resolves with the decrypted
 * to-device messages, or `undefined` if the inbox was empty.
 */
export async function processInbox(machine: CryptoMachine): Promise<SentEvent[] | undefined> {
  const [entries, counts] = await machine.read((reader) =>
    Promise.all([listRecords(reader, "inbox"), getRecord(reader, "counts")]),
  );
  if (entries.length === 0) return undefined;
  await processRoomChanges(machine, entries);
  const toDevice = entries.flatMap((entry) => entry.toDevice);
  // The library drops a request from a device that it does not know, and a new device asks straight away.
  const asking = toDevice.flatMap(
    (event) => (stringAt(event, "type") === "m.key.verification.request" && stringAt(event, "sender")) || [],
  );
  if (asking.length > 0) await machine.queryKeys([...new Set(asking)]).catch(() => undefined);

  const changes = {
    changed: entries.flatMap((entry) => entry.changed),
    left: entries.flatMap((entry) => entry.left),
    fallback: counts?.fallback,
  };
  const processed = await (toDevice.length > 0
    ? machine.dirty.step([], () => receiveInBatches(machine, toDevice, changes))
    : machine.receive(changes));
  // The keys must be on disk first, or a power cut could lose them after their messages were deleted.
  if (toDevice.length > 0) await machine.store.flush();
  await machine.write((writer) => entries.forEach(({ id }) => deleteRecord(writer, "inbox", id)));

  const readable = [ProcessedToDeviceEventType.Decrypted, ProcessedToDeviceEventType.PlainText];
  const events = processed
    .filter(({ type }) => readable.includes(type))
    .map(({ rawEvent }): unknown => JSON.parse(rawEvent));
  const messages = new Decoder("to-device messages", machine.me, machine.runtime.report).sent(events.filter(isObject));
  return messages.map(({ type, sender, content }) => ({ type, sender, content }));
}

/**
 * A device may send a room key again from a later message on. Given both at once, the library keeps the last and not
 * the better, and the messages between are lost. So no batch has two messages from one device.
 */
async function receiveInBatches(
  machine: CryptoMachine,
  toDevice: readonly unknown[],
  changes: SyncChanges,
): Promise<ProcessedToDeviceEvent[]> {
  const processed: ProcessedToDeviceEvent[] = [];
  for (let start = 0, end = 0; start < toDevice.length; start = end) {
    for (const senders = new Set<string>(); end < toDevice.length; end++) {
      const sender = stringAt(toDevice[end], "content", "sender_key");
      if (sender !== undefined && senders.has(sender)) break;
      if (sender !== undefined) senders.add(sender);
    }
    processed.push(...(await receiveMessages(machine, toDevice.slice(start, end), start === 0 ? changes : {})));
  }
  return processed;
}

/** A message that the library refuses is skipped, or it would block every key that comes after it. */
async function receiveMessages(
  machine: CryptoMachine,
  toDevice: readonly unknown[],
  changes: SyncChanges,
): Promise<ProcessedToDeviceEvent[]> {
  try {
    return await machine.receive({ ...changes, toDevice });
  } catch {
    // If this fails too, the fault is the key store's.
    const processed = await machine.receive(changes);
    for (const message of toDevice) {
      const skip = (): [] => {
        machine.runtime.report(new InvalidEventError("Skipped a to-device message that the key store cannot read."));
        return [];
      };
      processed.push(...(await machine.receive({ toDevice: [message] }).catch(() => machine.receive({}).then(skip))));
    }
    return processed;
  }
}

async function processRoomChanges({ olm }: CryptoMachine, entries: readonly Entry[]): Promise<void> {
  // A first sync does not list earlier device changes, so every device list is fetched again.
  if (entries.some(({ isFirst }) => isFirst)) await olm.markAllTrackedUsersAsDirty();
  for (const roomId of new Set(entries.flatMap((entry) => entry.departures))) {
    const room = parseRoomId(roomId);
    if (room) await olm.invalidateGroupSession(room);
  }
  for (const { roomId, inviter } of entries.flatMap((entry) => entry.accepted)) {
    const [room, [user]] = [parseRoomId(roomId), userIds([inviter])];
    if (room && user) await olm.storeRoomPendingKeyBundle(room, user);
  }
}

/** A room whose ID the library cannot parse has no keys, and must not block the other rooms. */
function parseRoomId(roomId: string): RoomId | undefined {
  try {
    return new RoomId(roomId);
  } catch {
    return undefined;
  }
}

/** Whether apps may see a to-device message. Those that carry or request keys are for the key store alone. */
export function isForApps({ type }: SentEvent): boolean {
  return !/^(m\.(room_key|forwarded_room_key|secret\.|dummy$)|io\.element\.(msc4268|msc4385))/.test(type);
}
