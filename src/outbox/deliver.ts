import { redactEvent, sendMessage } from "../api/index.js";
import { invalidAnswer, recordError } from "../http/errors.js";
import { pause, withAbort } from "../http/waiting.js";
import { putEntry, resolveTarget } from "../log/echoes.js";
import { RoomWriter } from "../log/room-writer.js";
import type { Call } from "../protocol/call.js";
import { ENCRYPTED } from "../protocol/events.js";
import { compact, isEqual, stringAt } from "../protocol/json.js";
import type { Database } from "../reactive/database.js";
import { roomKey, type OutboxEntry } from "../storage/records.js";
import type { Reader, Writer } from "../storage/transaction.js";
import type { StoreContext } from "../stores/context.js";
import { blockerIn, SendWaitingError } from "./blockers.js";
import { EncryptionRequiredError, type Encrypter } from "./encrypter.js";
import { withTrueRoot } from "./thread-root.js";

export interface DeliveryHost extends Pick<StoreContext, "database" | "request"> {
  readonly encrypter: Encrypter | undefined;
}

/** Encrypting nearly always takes less, even with the first request for members and keys. */
const SEALING_MS = 5000;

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
export function setBack(database: Database, sent: OutboxEntry, error?: Error, isRefused = false): Promise<void> {
  return amendEntry(database, sent, (entry, writer) => {
    if (entry.state === "sent") return;
    const next: OutboxEntry = compact({
      ...entry,
      state: isRefused ? "failed" : "queued",
      error: error && compact(recordError(error)),
      isRetrying: (error && !isRefused) || undefined,
    });
    if (!isEqual(next, entry)) putEntry(writer, next);
  });
}

/** The last try's error stays until this one ends, but a reason to wait is over. */
export function asSending(entry: OutboxEntry): OutboxEntry {
  const { error, isRetrying, ...rest } = entry;
  return { ...(error?.name === "SendWaitingError" ? rest : entry), state: "sending" };
}

/** How an entry may go, as things are stored now. Throws if it must be encrypted, and cannot be. */
export async function routeOf(
  reader: Reader,
  entry: OutboxEntry,
  canEncrypt: boolean,
): Promise<"plain" | "encrypted" | "wait"> {
  const { roomId } = entry;
  if (await blockerIn(reader, roomId)) return "wait";
  if (isNeverEncrypted(entry) || (await reader.get("summaries", roomId))?.encryption === "off") return "plain";
  if (canEncrypt) return "encrypted";
  throw new EncryptionRequiredError(`${roomId} is encrypted, so nothing was sent.`);
}

/** A relation is in clear either way, and a reaction that the server cannot recognise would notify everyone. */
function isNeverEncrypted({ type, content }: OutboxEntry): boolean {
  const relation = {
    rel_type: "m.annotation",
    event_id: stringAt(content, "m.relates_to", "event_id"),
    key: stringAt(content, "m.relates_to", "key"),
  };
  return type === "m.room.redaction" || (type === "m.reaction" && isEqual(content, { "m.relates_to": relation }));
}

/** One attempt at one entry. Its key is its transaction ID, so the server takes any number of attempts as one. */
export async function deliver(host: DeliveryHost, queued: OutboxEntry, signal: AbortSignal): Promise<void> {
  const { database, encrypter } = host;
  const rooted = await withTrueRoot(host, queued, signal);
  if (rooted) return amendEntry(database, queued, (entry, writer) => putEntry(writer, { ...entry, content: rooted }));
  const isSealing = encrypter && (await database.read((reader) => routeOf(reader, queued, true))) === "encrypted";
  const sealed = isSealing ? await explainedIfSlow(database, queued, encrypter.encrypt(queued), signal) : undefined;
  if (isSealing && !sealed) return;
  // Stored before the request leaves, so that no tab takes it for an event that never left.
  const entry = await amendEntry(database, queued, async (current, writer) => {
    if (current.state === "sent" || current.state === "failed") return undefined;
    // If the room or the entry has changed meanwhile, the next attempt starts from what is stored now.
    if ((await routeOf(writer, current, !!encrypter)) !== (sealed ? "encrypted" : "plain")) return undefined;
    if (sealed && !(isEqual(current.content, queued.content) && (await sealed.isCurrent(writer)))) return undefined;
    putEntry(writer, { ...asSending(current), attemptedAt: current.attemptedAt ?? writer.nextId() });
    return current;
  });
  if (!entry) return;

  const call = callFor(sealed ? { ...entry, type: ENCRYPTED, content: sealed.content } : entry);
  const eventId = stringAt(await host.request(call, { signal, retries: 0 }), "event_id");
  if (!eventId) throw invalidAnswer("The answer to a send", "event_id");

  await amendEntry(database, entry, async (current, writer) => {
    const { likelyEcho, error, isRetrying, ...rest } = current;
    putEntry(writer, { ...rest, state: "sent", eventId });
    await resolveTarget(writer, current, eventId);
    await confirmIfEchoed(writer, entry.roomId, eventId);
  });
}

/** In a large room, fetching the members and their keys can take minutes without any try failing. */
function explainedIfSlow<T>(
  database: Database,
  entry: OutboxEntry,
  sealing: Promise<T>,
  signal: AbortSignal,
): Promise<T> {
  return withAbort([signal], async (waiting) => {
    const explaining = pause(SEALING_MS, waiting.signal).then(async () => {
      if (waiting.signal.aborted) return;
      const error = recordError(
        new SendWaitingError(`Waiting for the members of ${entry.roomId} and their keys.`, true),
      );
      await amendEntry(database, entry, (current, writer) => {
        if (current.state === "queued" && !current.error) putEntry(writer, { ...current, error, isRetrying: true });
      });
    });
    // Storage that fails here fails the send too, which says so.
    explaining.catch(() => undefined);
    return sealing.finally(() => waiting.abort());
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
