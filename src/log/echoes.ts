import { ENCRYPTED, isEmpty, withUnsigned, type Content, type RoomEvent, type StateEvent } from "../protocol/events.js";
import { keyOf } from "../protocol/identifiers.js";
import { compact, isEqual, objectAt, stringAt } from "../protocol/json.js";
import { applyRedactions, redactionsAmong } from "../protocol/redaction.js";
import { isRedacted, relationOf } from "../protocol/relations.js";
import { roomKey, type ChunkInfo, type OutboxEntry } from "../storage/records.js";
import type { Reader, Writer } from "../storage/transaction.js";
import type { LogWriter } from "./log-writer.js";
import { MAIN } from "./room-log.js";

/** A room's unconfirmed events, in the order they were queued. */
export function readOutbox(reader: Reader, roomId: string): Promise<readonly OutboxEntry[]> {
  return reader.list("outbox", roomKey(roomId));
}

/** A room's outbox as it is shown. What has failed may have no item, so each send behind it says what it waits for. */
export function withReasons(outbox: readonly OutboxEntry[]): readonly OutboxEntry[] {
  const failed = outbox.find(({ state }) => state === "failed");
  if (!failed) return outbox;
  const message = `Waiting until an earlier ${failed.type} that failed, ${failed.key}, is retried or discarded.`;
  return outbox.map((entry) =>
    entry.order > failed.order && entry.state === "queued"
      ? { ...entry, error: { name: "SendWaitingError", message } }
      : entry,
  );
}

export function putEntry(writer: Writer, entry: OutboxEntry): void {
  writer.put("outbox", roomKey(entry.roomId, entry.order), entry);
}

export function deleteEntry(writer: Writer, entry: OutboxEntry): void {
  writer.delete("outbox", roomKey(entry.roomId, entry.order));
  if (entry.upload) writer.delete("files", entry.key);
}

/** An event that was accepted before a gap opened, and never came back, is in that gap. */
export function isInGap(entry: OutboxEntry | undefined, gapId: number | undefined): boolean {
  return entry?.state === "sent" && gapId !== undefined && (entry.attemptedAt ?? gapId) < gapId;
}

/** The index of the chunk after the gap that an entry's echo fell into, or -1. */
export function gapHolding(entry: OutboxEntry, chunks: readonly ChunkInfo[]): number {
  return chunks.findIndex(({ gap }) => isInGap(entry, gap?.id));
}

/** Takes out of the outbox whatever has come back from the server. The event keeps the key of its local echo. */
export async function confirmEchoes(
  writer: Writer,
  log: LogWriter,
  arrived: readonly RoomEvent[],
  me: string,
): Promise<void> {
  const own = arrived.filter((event) => event.sender === me);
  if (own.length > 0) await confirmOwn(writer, log, own);
  const hasGap = log.chunksOf(MAIN).some((info, index) => index > 0 && info.gap);
  if (hasGap || arrived.some(({ type }) => type === "m.room.redaction")) await redactAcrossGaps(writer, log, me);
}

async function confirmOwn(writer: Writer, log: LogWriter, own: readonly RoomEvent[]): Promise<void> {
  for (const { order } of await readOutbox(writer, log.roomId)) {
    // Read again, since confirming an earlier entry may have rewritten this one.
    const entry = await writer.get("outbox", roomKey(log.roomId, order));
    if (!entry) continue;
    const echo = own.find((event) => keyOf(event) === entry.key || event.event_id === entry.eventId);
    if (!echo) {
      const twin = own.find((event) => looksLikeEcho(entry, event));
      if (twin) putEntry(writer, { ...entry, likelyEcho: twin.event_id });
      continue;
    }
    if (entry.eventId === undefined) await resolveTarget(writer, entry, echo.event_id);
    deleteEntry(writer, entry);
    const confirm = <T extends RoomEvent | StateEvent>(event: T): T => {
      const keyed = withUnsigned(event, { transaction_id: entry.key });
      // We know what our own echo says, so it need not show as unreadable while it waits to be decrypted.
      const isWaiting = event.type === ENCRYPTED && !event.encryption && !isRedacted(event);
      return isWaiting
        ? { ...keyed, type: entry.type, content: entry.content, encryption: { sealed: event.content } }
        : keyed;
    };
    await log.mapEvents([echo.event_id], (event) => (event.event_id === echo.event_id ? confirm(event) : event));
  }
}

/** An entry whose echo fell into a gap may stay for weeks. Until then it is redacted, and redacts, like any event. */
async function redactAcrossGaps(writer: Writer, log: LogWriter, me: string): Promise<void> {
  const fallen = (await readOutbox(writer, log.roomId)).filter((entry) => gapHolding(entry, log.chunksOf(MAIN)) >= 0);
  if (fallen.length === 0) return;
  const version = (await writer.get("rooms", log.roomId))?.version;
  const events = fallen.map((entry) => localEvent(entry, me));
  const own = redactionsAmong(events, version);
  await log.mapEvents(own.keys(), (event) => applyRedactions(event, own, version));

  const stored = redactionsAmong(await log.eventsIn(log.mentioning(events.map((event) => event.event_id))), version);
  for (const entry of fallen) {
    const id = entry.eventId ?? entry.key;
    if (entry.type === "m.room.redaction" || isEmpty(entry.content) || !(stored.has(id) || own.has(id))) continue;
    // Stripped of its relation, it would pass for a deleted message of the room's own timeline.
    if (relationOf(entry)) deleteEntry(writer, entry);
    else putEntry(writer, { ...entry, content: {} });
  }
}

/** Some servers leave the transaction ID out. Only the answer to our request settles it, so this only affects display. */
function looksLikeEcho(entry: OutboxEntry, event: RoomEvent): boolean {
  const isInFlight = entry.attemptedAt !== undefined && entry.eventId === undefined;
  return (
    isInFlight && keyOf(event) === event.event_id && event.type === entry.type && isEqual(event.content, entry.content)
  );
}

/** Until an event has an ID, later ones point at it by its key. This gives them the ID. */
export async function resolveTarget(writer: Writer, { roomId, key }: OutboxEntry, eventId: string): Promise<void> {
  for (const entry of await readOutbox(writer, roomId)) {
    if (!targetsIn(entry).includes(key)) continue;
    putEntry(writer, { ...entry, content: retarget(entry, (target) => (target === key ? eventId : target)) });
  }
}

type Draft = Pick<OutboxEntry, "type" | "content">;

export function targetsIn(draft: Draft): string[] {
  const targets: string[] = [];
  retarget(draft, (target) => (targets.push(target), target));
  return targets;
}

/** The content, with each event that it points at passed through `change`. */
export function retarget({ type, content }: Draft, change: (target: string) => string): Content {
  const swap = (holder: Content, field: string): Content => {
    const target = stringAt(holder, field);
    return target === undefined ? holder : { ...holder, [field]: change(target) };
  };
  if (type === "m.room.redaction") return swap(content, "redacts");
  const relation = objectAt(content, "m.relates_to");
  if (!relation) return content;
  const reply = objectAt(relation, "m.in_reply_to");
  return {
    ...content,
    "m.relates_to": { ...swap(relation, "event_id"), ...(reply && { "m.in_reply_to": swap(reply, "event_id") }) },
  };
}

export function localEvent(
  { eventId, key, type, content, timestamp }: OutboxEntry,
  me: string,
  isEncrypted = false,
): RoomEvent {
  return compact({
    event_id: eventId ?? key,
    type,
    content,
    sender: me,
    origin_server_ts: timestamp,
    redacts: type === "m.room.redaction" ? stringAt(content, "redacts") : undefined,
    unsigned: { transaction_id: key },
    encryption: isEncrypted ? {} : undefined,
  });
}
