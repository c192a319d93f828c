import { ENCRYPTED, type Content, type RoomEvent, type StateEvent } from "../protocol/events.js";
import { compact, objectAt, stringAt } from "../protocol/json.js";
import { isRedacted } from "../protocol/relations.js";
import { thumbnailKey } from "../storage/outbox-record.js";
import { roomKey, type ChunkInfo, type OutboxEntry } from "../storage/records.js";
import type { Reader, Writer } from "../storage/transaction.js";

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
  deleteFiles(writer, entry);
}

export function deleteFiles(writer: Writer, { key, upload }: OutboxEntry): void {
  if (upload) writer.delete("files", key);
  if (upload?.thumbnail) writer.delete("files", thumbnailKey(key));
}

/** An event that was accepted before a gap opened, and never came back, is in that gap. */
export function isInGap(entry: OutboxEntry | undefined, gapId: number | undefined): boolean {
  return entry?.state === "sent" && gapId !== undefined && (entry.attemptedAt ?? gapId) < gapId;
}

/** The position of the chunk after the gap in which an entry's remote echo lies, or -1. */
export function gapOfEcho(entry: OutboxEntry, chunks: readonly ChunkInfo[]): number {
  return chunks.findIndex(({ gap }) => isInGap(entry, gap?.id));
}

/** We know what our own echo says, so it need not show as unreadable while it waits to be decrypted. */
export function openEcho<T extends RoomEvent | StateEvent>(event: T, entry: OutboxEntry | undefined): T {
  if (!entry || event.type !== ENCRYPTED || event.encryption || isRedacted(event)) return event;
  return { ...event, type: entry.type, content: entry.content, encryption: { sealed: event.content } };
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
