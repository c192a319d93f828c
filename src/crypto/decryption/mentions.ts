import { pushContextOf } from "../../log/push-context.js";
import { allReceipts } from "../../log/receipts.js";
import { findEvent, locate, MAIN, preload } from "../../log/room-log.js";
import { undrafted, type RoomDraft } from "../../log/room-records.js";
import type { Content, RoomEvent } from "../../protocol/events.js";
import { evaluatePushRules } from "../../protocol/push-rules.js";
import { threadOf } from "../../protocol/relations.js";
import type { RoomRecord } from "../../storage/records.js";

type Mention = NonNullable<RoomRecord["mentions"]>[number];

/** The server cannot see who an encrypted event mentions, so we count those, until a receipt or a redaction takes them back. */
export function updateMentions(records: RoomDraft, decrypted: readonly RoomEvent[], rules: Content | undefined): void {
  const {
    room,
    state,
    account: { me, ignored },
  } = records;
  const candidates = decrypted.filter(
    (event) => event.sender !== me && !ignored.has(event.sender) && event.unsigned?.membership !== "leave",
  );
  if (candidates.length === 0 && !room.mentions?.length) return;

  const receipts = allReceipts(records.receipts).filter((receipt) => receipt.userId === me);
  const counted = undrafted(room.mentions) ?? [];
  preload(
    records,
    [...receipts, ...counted].map(({ eventId }) => eventId),
  );
  // Where a receipt's event is not stored, the receipt's own time is the best that we know.
  const readUpTo = receipts.map(({ thread, eventId, timestamp }) => ({
    thread,
    time: findEvent(records, eventId)?.origin_server_ts ?? timestamp ?? 0,
  }));
  const isUnread = (mention: Mention): boolean =>
    !readUpTo.some(({ thread, time }) => (thread ?? mention.thread) === mention.thread && time >= mention.timestamp);

  const mentions = new Map<string, Mention>();
  for (const mention of counted) {
    if (isUnread(mention) && findEvent(records, mention.eventId)?.encryption) mentions.set(mention.eventId, mention);
  }
  const inTimeline = locate(
    records,
    MAIN,
    candidates.map((event) => event.event_id),
  );
  const context = pushContextOf(rules, me, room, state);
  for (const event of candidates) {
    const mention = { eventId: event.event_id, thread: threadOf(event) ?? "main", timestamp: event.origin_server_ts };
    if (inTimeline.has(event.event_id) && isUnread(mention) && evaluatePushRules(event, context).highlight)
      mentions.set(event.event_id, mention);
  }
  room.mentions = [...mentions.values()];
}
