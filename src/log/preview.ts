import { hasMessageType, isMessage } from "../protocol/activity.js";
import { hasStateKey, isMemberEvent, type RoomEvent } from "../protocol/events.js";
import { compact, stringAt } from "../protocol/json.js";
import { foldName, lastNamed } from "../protocol/names.js";
import { editsOf, shownContent } from "../protocol/relations.js";
import { isServerNotice } from "../protocol/server-notices.js";
import type { SummaryRecord } from "../storage/records.js";
import { MAIN, type RoomLog } from "./room-log.js";
import type { RoomState } from "./room-state.js";

/** Summaries are all read at each start, so they stay small. */
const LONGEST_BODY = 200;

export function affectsPreview(event: RoomEvent): boolean {
  return hasMessageType(event) || event.type === "m.room.redaction";
}

/** The newest message that can be shown, with its winning edit. */
export async function findPreview(
  log: RoomLog,
  state: RoomState,
  ignored: ReadonlySet<string>,
  showsNotices: boolean,
): Promise<SummaryRecord["preview"]> {
  const isGenuine = (content: unknown): boolean => showsNotices || !isServerNotice({ type: "m.room.message", content });
  for (const info of [...log.chunksOf(MAIN)].reverse()) {
    const { events, senders } = await log.read(info);
    const message = events.findLast(
      (event) => isMessage(event) && !ignored.has(event.sender) && isGenuine(event.content),
    );
    if (!message) continue;
    const related = await log.eventsIn(log.mentioning([message.event_id]));
    const content = shownContent(
      message,
      editsOf(message, related).findLast((edit) => isGenuine(edit.content["m.new_content"])),
    );
    const fallback = [...senders, ...events.filter(hasStateKey)].findLast(
      (event) => isMemberEvent(event, message.sender) && foldName(lastNamed(event)),
    );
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
