import { hasMessageType, isMessage } from "../../protocol/activity.js";
import { hasStateKey, isMemberEvent, type RoomEvent, type StateEvent } from "../../protocol/events.js";
import { compact, stringAt } from "../../protocol/json.js";
import { foldName, lastNamed } from "../../protocol/names.js";
import { pollQuestion } from "../../protocol/polls.js";
import { editsOf, shownContent } from "../../protocol/relations.js";
import { isNoticeRoom, isServerNotice } from "../../protocol/server-notices.js";
import type { SummaryRecord } from "../../storage/records.js";
import { eventsIn, mentioning, newestFirst } from "../room-log.js";
import type { RoomRecords } from "../room-records.js";
import { profileIn } from "../room-state.js";

/** Summaries are all read at each start, so they stay small. */
const LONGEST_BODY = 200;

/** Whether storing this event, or this new version of it, can change the preview. */
export function affectsPreview(event: RoomEvent | StateEvent, preview: SummaryRecord["preview"]): boolean {
  if (hasMessageType(event) || event.type === "m.room.redaction") return true;
  // Decryption can show that what was previewed is no message.
  return preview !== undefined && (event.event_id === preview.eventId || isMemberEvent(event, preview.sender.userId));
}

/** The newest message that can be shown, with its winning edit. */
export function findPreview(records: RoomRecords): SummaryRecord["preview"] {
  const {
    state,
    room,
    account: { ignored },
  } = records;
  const showsNotices = isNoticeRoom(room.accountData);
  const isGenuine = (content: unknown): boolean => showsNotices || !isServerNotice({ type: "m.room.message", content });
  for (const { events, senders } of newestFirst(records)) {
    const message = events.findLast(
      (event) => isMessage(event) && !ignored.has(event.sender) && isGenuine(event.content),
    );
    if (!message) continue;
    const related = eventsIn(records, mentioning(records, [message.event_id]));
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
      sender: profileIn(state, message.sender, fallback),
      timestamp: message.origin_server_ts,
      msgtype: stringAt(content, "msgtype"),
      body: (stringAt(content, "body") ?? pollQuestion(content))
        ?.slice(0, LONGEST_BODY)
        .replace(/[\ud800-\udbff]$/, ""),
    });
  }
  return undefined;
}
