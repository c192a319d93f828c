import { readPushContext } from "../../log/push-context.js";
import { readReceipts } from "../../log/receipts.js";
import { MAIN } from "../../log/room-log.js";
import type { RoomWriter } from "../../log/room-writer.js";
import type { RoomEvent } from "../../protocol/events.js";
import { evaluatePushRules } from "../../protocol/push-rules.js";
import { threadOf } from "../../protocol/relations.js";
import type { RoomRecord } from "../../storage/records.js";

type Mention = NonNullable<RoomRecord["mentions"]>[number];

/** The server cannot see who an encrypted event mentions, so we count those, until a receipt or a redaction takes them back. */
export async function updateMentions(target: RoomWriter, decrypted: readonly RoomEvent[]): Promise<void> {
  const { log, me, writer, room } = target;
  const candidates = decrypted.filter((event) => event.sender !== me && event.unsigned?.membership !== "leave");
  if (candidates.length === 0 && !room.mentions?.length) return;

  const receipts = (await readReceipts(writer, room)).filter((receipt) => receipt.userId === me);
  // Where a receipt's event is not stored, the receipt's own time is the best that we know.
  const readUpTo = await Promise.all(
    receipts.map(async ({ thread, eventId, timestamp }) => ({
      thread,
      time: (await log.find(eventId))?.origin_server_ts ?? timestamp ?? 0,
    })),
  );
  const isUnread = (mention: Mention): boolean =>
    !readUpTo.some(({ thread, time }) => (thread ?? mention.thread) === mention.thread && time >= mention.timestamp);

  const mentions = new Map<string, Mention>();
  for (const mention of room.mentions ?? []) {
    if (isUnread(mention) && (await log.find(mention.eventId))?.encryption) mentions.set(mention.eventId, mention);
  }
  const inTimeline = await log.locate(
    MAIN,
    candidates.map((event) => event.event_id),
  );
  const context = await readPushContext(writer, room, target.state);
  for (const event of candidates) {
    const mention = { eventId: event.event_id, thread: threadOf(event) ?? "main", timestamp: event.origin_server_ts };
    if (inTimeline.has(event.event_id) && isUnread(mention) && evaluatePushRules(event, context).highlight)
      mentions.set(event.event_id, mention);
  }
  target.room = { ...room, mentions: [...mentions.values()] };
}
