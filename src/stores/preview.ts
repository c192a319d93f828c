import type { RoomEvent } from "../protocol/events.js";
import { compact, stringAt } from "../protocol/json.js";
import { editsOf, isAggregated, isRedacted, shownContent } from "../protocol/relations.js";
import type { SummaryRecord } from "../storage/records.js";
import { MAIN, type RoomLog } from "./log/room-log.js";
import type { RoomState } from "./room-state.js";

const MESSAGES = ["m.room.message", "m.sticker", "m.room.encrypted"];
/** Summaries are all read at each start, so they stay small. */
const LONGEST_BODY = 200;

export function affectsPreview(event: RoomEvent): boolean {
  return MESSAGES.includes(event.type) || event.type === "m.room.redaction";
}

/** The newest message that can be shown, with its winning edit. */
export async function findPreview(
  log: RoomLog,
  state: RoomState,
  ignored: ReadonlySet<string>,
): Promise<SummaryRecord["preview"]> {
  const isShown = (event: RoomEvent): boolean =>
    MESSAGES.includes(event.type) &&
    event.state_key === undefined &&
    !isAggregated(event) &&
    !isRedacted(event) &&
    !ignored.has(event.sender);

  for (const info of [...log.chunksOf(MAIN)].reverse()) {
    const { events, senders } = await log.read(info);
    const message = events.findLast(isShown);
    if (!message) continue;
    const related = await log.eventsIn(log.mentioning([message.event_id]));
    const content = shownContent(message, editsOf(message, related).at(-1));
    const fallback = senders.find((member) => member.state_key === message.sender);
    return compact({
      eventId: message.event_id,
      type: message.type,
      sender: await state.profile(message.sender, fallback),
      timestamp: message.origin_server_ts,
      msgtype: stringAt(content, "msgtype"),
      body: stringAt(content, "body")
        ?.slice(0, LONGEST_BODY)
        .replace(/[\ud800-\udbff]$/, ""),
    });
  }
  return undefined;
}
