import { redactEvent, sendMessage } from "../api/index.js";
import { EncryptionRequiredError, type EncryptionLeader } from "../encryption.js";
import { invalidAnswer, recordError } from "../http/errors.js";
import type { Call } from "../protocol/call.js";
import { ENCRYPTED } from "../protocol/events.js";
import { compact, isEqual, stringAt } from "../protocol/json.js";
import type { Reader, Writer } from "../storage/ledger.js";
import { roomKey, type OutboxEntry } from "../storage/records.js";
import { StorageError } from "../storage/storage.js";
import type { StoreContext } from "../stores/context.js";
import type { Database } from "../stores/database.js";
import { putEntry, resolveTarget } from "../stores/echoes.js";
import { RoomWriter } from "../stores/room-writer.js";

export interface DeliveryHost extends Pick<StoreContext, "database" | "request"> {
  readonly encrypter: EncryptionLeader | undefined;
}

/** Changes an entry as it is now stored. Nothing happens if it has been confirmed or discarded meanwhile. */
export function amendEntry<T>(
  database: Database,
  { roomId, order }: OutboxEntry,
  change: (entry: OutboxEntry, writer: Writer) => Promise<T> | T,
): Promise<T | undefined> {
  return database.write(async (writer) => {
    const entry = await writer.get("outbox", roomKey(roomId, order));
    return entry && change(entry, writer);
  });
}

/** Puts an entry that has not been accepted back in line, or marks it as refused for good. */
export function setBack(database: Database, sent: OutboxEntry, refusal?: Error): Promise<void> {
  return amendEntry(database, sent, (entry, writer) => {
    if (entry.state === "sent") return;
    putEntry(
      writer,
      compact({ ...entry, state: refusal ? "failed" : "queued", error: refusal && recordError(refusal) }),
    );
  });
}

/** Redactions are the one kind of event that is never encrypted. Throws if it must be, and cannot. */
export async function mustEncrypt(
  reader: Reader,
  { roomId, type }: OutboxEntry,
  canEncrypt: boolean,
): Promise<boolean> {
  const encryption = (await reader.get("summaries", roomId))?.encryption;
  if (type === "m.room.redaction" || encryption === "off") return false;
  // The cache was dropped just as this entry's turn came. It waits until sync has brought the room back.
  if (encryption !== "on") throw new StorageError(`${roomId} is not in the cache.`, "failed");
  if (canEncrypt) return true;
  throw new EncryptionRequiredError(`${roomId} is encrypted, so nothing was sent.`);
}

/** One attempt at one entry. Its key is its transaction ID, so the server takes any number of attempts as one. */
export async function deliver(host: DeliveryHost, queued: OutboxEntry, signal: AbortSignal): Promise<void> {
  const { database, encrypter } = host;
  const isSealing = encrypter && (await database.read((reader) => mustEncrypt(reader, queued, true)));
  const sealed = isSealing ? await encrypter.encrypt(queued) : undefined;
  if (isSealing && !sealed) return;
  // Stored before the request leaves, so that no tab takes it for an event that never left.
  const entry = await amendEntry(database, queued, async (current, writer) => {
    if (current.state === "sent" || current.state === "failed") return undefined;
    // If the room or the entry has changed meanwhile, the next attempt starts from what is stored now.
    if (sealed ? !isEqual(current.content, queued.content) : await mustEncrypt(writer, current, !!encrypter))
      return undefined;
    putEntry(writer, { ...current, state: "sending", attemptedAt: current.attemptedAt ?? writer.nextId() });
    return current;
  });
  if (!entry) return;

  const call = callFor(sealed ? { ...entry, type: ENCRYPTED, content: sealed } : entry);
  const eventId = stringAt(await host.request(call, { signal, retries: 0 }), "event_id");
  if (!eventId) throw invalidAnswer("The answer to a send", "event_id");

  await amendEntry(database, entry, async (current, writer) => {
    putEntry(writer, compact({ ...current, state: "sent", eventId, likelyEcho: undefined }));
    await resolveTarget(writer, current, eventId);
    await confirmIfEchoed(writer, entry.roomId, eventId);
  });
}

/** The echo may be here already, without a transaction ID to know it by. */
export async function confirmIfEchoed(writer: Writer, roomId: string, eventId: string): Promise<void> {
  const target = await RoomWriter.open(writer, roomId);
  const echo = await target.log.find(eventId);
  if (!echo) return;
  await target.settle([echo]);
  await target.save();
}

function callFor({ roomId, key: txnId, type, content }: OutboxEntry): Call<unknown> {
  if (type !== "m.room.redaction") return sendMessage({ roomId, txnId, eventType: type, body: content });
  // Older servers take redactions only here.
  return redactEvent({
    roomId,
    txnId,
    eventId: stringAt(content, "redacts") ?? "",
    body: { reason: stringAt(content, "reason") },
  });
}
