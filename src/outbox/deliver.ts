import { redactEvent, sendMessage } from "../api/index.js";
import { invalidAnswer, recordError } from "../http/errors.js";
import { pause, withAbort } from "../http/waiting.js";
import { putEntry } from "../log/echoes.js";
import { confirmAccepted } from "../log/reducers/room.js";
import { updateRoom } from "../log/update-room.js";
import type { Call } from "../protocol/call.js";
import { ENCRYPTED } from "../protocol/events.js";
import { compact, isEqual, stringAt } from "../protocol/json.js";
import type { Database } from "../reactive/database.js";
import { roomKey, type OutboxEntry } from "../storage/records.js";
import type { Reader, Writer } from "../storage/transaction.js";
import type { StoreContext } from "../stores/context.js";
import { blockerIn, SendWaitingError } from "./blockers.js";
import { EncryptionRequiredError, type Encrypter } from "./encrypter.js";
import { withCorrectThreadRoot } from "./thread-root.js";

export interface DeliveryHost extends Pick<StoreContext, "database" | "request"> {
  readonly encrypter: Encrypter | undefined;
}

/**
 * After this long, an entry shows that it waits for encryption. That nearly always takes less, even with the first
 * request for members and keys.
 */
const SLOW_ENCRYPTION_MS = 5000;

/** Changes an entry as it is now stored. Nothing happens if it has been confirmed or discarded meanwhile. */
export function updateEntry<T>(
  database: Database,
  { roomId, order }: OutboxEntry,
  change: (entry: OutboxEntry, writer: Writer) => Promise<T> | T,
): Promise<T | undefined> {
  return database.write(async (writer) => {
    const entry = await writer.get("outbox", roomKey(roomId, order));
    return entry && change(entry, writer);
  });
}

/** Queues an entry again after a failed attempt, or marks it as `failed` if the server has refused it for good. */
export function requeueOrFail(database: Database, sent: OutboxEntry, error?: Error, isRefused = false): Promise<void> {
  return updateEntry(database, sent, (entry, writer) => {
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

/** Marks an entry as `sending`. Its last error stays until this attempt ends, unless it was a `SendWaitingError`. */
export function asSending(entry: OutboxEntry): OutboxEntry {
  const { error, isRetrying, ...rest } = entry;
  return { ...(error?.name === "SendWaitingError" ? rest : entry), state: "sending" };
}

/** Whether an entry goes in plaintext, goes encrypted, or must wait. Throws if it must be encrypted, and cannot be. */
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

/**
 * Redactions and plain reactions go unencrypted. The server sees a relation either way, and a reaction that it cannot
 * recognise would notify everyone.
 */
function isNeverEncrypted({ type, content }: OutboxEntry): boolean {
  const relation = {
    rel_type: "m.annotation",
    event_id: stringAt(content, "m.relates_to", "event_id"),
    key: stringAt(content, "m.relates_to", "key"),
  };
  return type === "m.room.redaction" || (type === "m.reaction" && isEqual(content, { "m.relates_to": relation }));
}

/** Makes one attempt to send an entry. Its key is its transaction ID, so the server deduplicates repeated attempts. */
export async function deliver(host: DeliveryHost, queued: OutboxEntry, signal: AbortSignal): Promise<void> {
  const { database, encrypter } = host;
  const corrected = await withCorrectThreadRoot(host, queued, signal);
  if (corrected)
    return updateEntry(database, queued, (entry, writer) => putEntry(writer, { ...entry, content: corrected }));
  const isEncrypted = encrypter && (await database.read((reader) => routeOf(reader, queued, true))) === "encrypted";
  const ciphertext = isEncrypted
    ? await showWaitingIfSlow(database, queued, encrypter.encrypt(queued), signal)
    : undefined;
  if (isEncrypted && !ciphertext) return;
  // The attempt is stored before the request is sent, so that no tab assumes that the server cannot have the event.
  const entry = await updateEntry(database, queued, async (current, writer) => {
    if (current.state === "sent" || current.state === "failed") return undefined;
    // If the room or the entry has changed meanwhile, the next attempt starts from what is stored now.
    if ((await routeOf(writer, current, !!encrypter)) !== (ciphertext ? "encrypted" : "plain")) return undefined;
    if (ciphertext && !(isEqual(current.content, queued.content) && (await ciphertext.isCurrent(writer))))
      return undefined;
    putEntry(writer, { ...asSending(current), attemptedAt: current.attemptedAt ?? writer.nextId() });
    return current;
  });
  if (!entry) return;

  const call = callFor(ciphertext ? { ...entry, type: ENCRYPTED, content: ciphertext.content } : entry);
  const eventId = stringAt(await host.request(call, { signal, retries: 0 }), "event_id");
  if (!eventId) throw invalidAnswer("The answer to a send", "event_id");

  await updateEntry(database, entry, async (current, writer) => {
    const { likelyEcho, error, isRetrying, ...rest } = current;
    putEntry(writer, { ...rest, state: "sent", eventId });
    await updateRoom(writer, entry.roomId, (records) => confirmAccepted(records, entry.key, eventId));
  });
}

/** In a large room, fetching the members and their keys can take minutes without any try failing. */
function showWaitingIfSlow<T>(
  database: Database,
  entry: OutboxEntry,
  encrypting: Promise<T>,
  signal: AbortSignal,
): Promise<T> {
  return withAbort([signal], async (waiting) => {
    const explaining = pause(SLOW_ENCRYPTION_MS, waiting.signal).then(async () => {
      if (waiting.signal.aborted) return;
      const error = recordError(
        new SendWaitingError(`Waiting for the members of ${entry.roomId} and their keys.`, true),
      );
      await updateEntry(database, entry, (current, writer) => {
        if (current.state === "queued" && !current.error) putEntry(writer, { ...current, error, isRetrying: true });
      });
    });
    // A storage failure here also fails the send, which reports it.
    explaining.catch(() => undefined);
    return encrypting.finally(() => waiting.abort());
  });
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
