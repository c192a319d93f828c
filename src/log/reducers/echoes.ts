import type { Draft } from "immer";
import { isEmpty, withUnsigned, type RoomEvent, type StateEvent } from "../../protocol/events.js";
import { keyOf } from "../../protocol/identifiers.js";
import { isEqual } from "../../protocol/json.js";
import { applyRedactions, redactionsAmong } from "../../protocol/redaction.js";
import { relationOf } from "../../protocol/relations.js";
import type { OutboxEntry } from "../../storage/records.js";
import { gapOfEcho, localEvent, openEcho, retarget, targetsIn } from "../echoes.js";
import { NotLoaded } from "../overlay.js";
import { chunksOf, eventsIn, hasInnerGap, idsOf, MAIN, mentioning } from "../room-log.js";
import { undrafted, type RoomDraft } from "../room-records.js";
import { mapEvents } from "./chunks.js";

/** Takes out of the outbox whatever has come back from the server. The event keeps the key of its local echo. */
export function confirmEchoes(records: RoomDraft, arrived: readonly RoomEvent[]): void {
  // An entry stays until its echo is stored.
  if (records.room.isProvisional) return;
  const own = arrived.filter((event) => event.sender === records.account.me);
  if (own.length > 0) for (const entry of [...outboxOf(records)]) confirmEntry(records, entry, own);
  if (hasInnerGap(records) || arrived.some(({ type }) => type === "m.room.redaction")) redactAcrossGaps(records);
}

/** Until an event has an ID, later entries point at it by its key. This gives them the ID. */
export function resolveTargets(records: RoomDraft, key: string, eventId: string): void {
  for (const entry of outboxOf(records)) {
    const plain = undrafted(entry);
    if (targetsIn(plain).includes(key))
      entry.content = retarget(plain, (target) => (target === key ? eventId : target));
  }
}

function outboxOf({ outbox }: RoomDraft): Draft<OutboxEntry>[] {
  if (!outbox) throw new NotLoaded("outbox");
  return outbox;
}

function removeEntry(records: RoomDraft, { key }: OutboxEntry): void {
  records.outbox = outboxOf(records).filter((entry) => entry.key !== key);
}

function confirmEntry(records: RoomDraft, draft: Draft<OutboxEntry>, own: readonly RoomEvent[]): void {
  const entry: OutboxEntry = undrafted(draft);
  const echo = own.find((event) => keyOf(event) === entry.key || event.event_id === entry.eventId);
  if (!echo) {
    const twin = own.find((event) => looksLikeEcho(entry, event));
    if (twin) draft.likelyEcho = twin.event_id;
    return;
  }
  if (entry.eventId === undefined) resolveTargets(records, entry.key, echo.event_id);
  removeEntry(records, entry);
  const confirm = <T extends RoomEvent | StateEvent>(event: T): T =>
    openEcho(withUnsigned(event, { transaction_id: entry.key }), entry);
  mapEvents(records, [echo.event_id], (event) => (event.event_id === echo.event_id ? confirm(event) : event));
}

/** An entry whose echo fell into a gap may stay for weeks. Until then it is redacted, and redacts, like any event. */
function redactAcrossGaps(records: RoomDraft): void {
  const inGaps = outboxOf(records).filter((entry) => gapOfEcho(entry, chunksOf(records, MAIN)) >= 0);
  if (inGaps.length === 0) return;
  const { version } = records.room;
  const events = inGaps.map((entry) => localEvent(undrafted(entry), records.account.me));
  const own = redactionsAmong(events, version);
  mapEvents(records, own.keys(), (event) => applyRedactions(event, own, version));

  const stored = redactionsAmong(eventsIn(records, mentioning(records, idsOf(events))), version);
  for (const entry of inGaps) {
    const id = entry.eventId ?? entry.key;
    if (entry.type === "m.room.redaction" || isEmpty(entry.content) || !(stored.has(id) || own.has(id))) continue;
    // Stripped of its relation, it would pass for a deleted message of the room's own timeline.
    if (relationOf(entry)) removeEntry(records, entry);
    else entry.content = {};
  }
}

/** Some servers leave the transaction ID out. Only the answer to our request settles it, so this only affects display. */
function looksLikeEcho(entry: OutboxEntry, event: RoomEvent): boolean {
  const isInFlight = entry.attemptedAt !== undefined && entry.eventId === undefined;
  return (
    isInFlight && keyOf(event) === event.event_id && event.type === entry.type && isEqual(event.content, entry.content)
  );
}
