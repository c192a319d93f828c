import { ENCRYPTED, withUnsigned, type Content, type RoomEvent, type StateEvent } from "../protocol/events.js";
import { keyOf } from "../protocol/identifiers.js";
import { isEqual, objectAt, stringAt } from "../protocol/json.js";
import { isRedacted } from "../protocol/relations.js";
import type { Reader, Writer } from "../storage/ledger.js";
import { roomKey, type OutboxEntry } from "../storage/records.js";
import type { LogWriter } from "./log/log-writer.js";

/** A room's unconfirmed events, in the order they were queued. */
export function readOutbox(reader: Reader, roomId: string): Promise<readonly OutboxEntry[]> {
  return reader.list("outbox", roomKey(roomId));
}

export function putEntry(writer: Writer, entry: OutboxEntry): void {
  writer.put("outbox", roomKey(entry.roomId, entry.order), entry);
}

export function deleteEntry(writer: Writer, entry: OutboxEntry): void {
  writer.delete("outbox", roomKey(entry.roomId, entry.order));
  if (entry.upload) writer.delete("files", entry.key);
}

/** Takes out of the outbox whatever has come back from the server. The event keeps the key of its local echo. */
export async function confirmEchoes(
  writer: Writer,
  log: LogWriter,
  arrived: readonly RoomEvent[],
  me: string,
): Promise<void> {
  const own = arrived.filter((event) => event.sender === me);
  if (own.length === 0) return;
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
