import { nextTask } from "../http/waiting.js";
import { DIRECT, IGNORED_USERS } from "../log/account-data.js";
import { Decoder } from "../log/decoder.js";
import { IgnoredUsers } from "../log/ignored-users.js";
import { reduce } from "../log/reduce.js";
import { applySync } from "../log/reducers/sync.js";
import { recordsOf, AccountContext } from "../log/room-records.js";
import { MEMBER } from "../log/room-state.js";
import { summarize, SUMMARY_STATE } from "../log/summary/summarize.js";
import { isActivity, isPlausibleTime, isMessage, type Viewer } from "../protocol/activity.js";
import { isRoomEvent, type RoomEvent } from "../protocol/events.js";
import { arrayAt, entriesAt, isObject, numberAt, type JsonObject } from "../protocol/json.js";
import { isServerNotice } from "../protocol/server-notices.js";
import type { SummaryRecord } from "../storage/records.js";
import { decodeRoom, type SyncBatch } from "./decode.js";

const LISTED = ["knock", "invite", "join"] as const;
const ROOMS_PER_TASK = 25;
/** A room this small may be a direct chat with bots, and show a member who is no hero. */
const FEW_MEMBERS = 4;

/**
 * The summaries of a first sync's listed rooms, long before it is all stored. They come from the same reducers, fed only
 * the few events that a summary shows, so only a preview or a name's ambiguity can differ later.
 */
export async function provisionalSummaries(response: unknown, batch: SyncBatch, me: string): Promise<SummaryRecord[]> {
  const summaries: SummaryRecord[] = [];
  const accountData = new Map(batch.accountData.map(({ type, content }) => [type, content]));
  const viewer = { me, ignored: new IgnoredUsers(accountData.get(IGNORED_USERS)), showsNotices: false };
  const account = new AccountContext(me, viewer.ignored, accountData.get(DIRECT));
  const context = { isFirst: true, now: Date.now() };
  const rooms = LISTED.flatMap((section) =>
    entriesAt(response, "rooms", section).map((entry) => [section, entry] as const),
  );
  for (const [section, [roomId, room]] of rooms) {
    if (!batch.rooms.has(roomId) || !isObject(room)) continue;
    if (summaries.length % ROOMS_PER_TASK === 0) await nextTask();
    // Malformed events are reported when the room is stored.
    const decoder = new Decoder(roomId, me, () => undefined);
    const update = decodeRoom(
      section,
      section === "join" ? summaryEventsOf(room, viewer, context.now) : room,
      decoder,
      me,
    );
    const empty = { ...recordsOf(account, roomId, 0), outbox: [] };
    const receipts = update.receipts.filter(({ userId }) => userId === me);
    const [records] = reduce(empty, (draft) => applySync(draft, [{ ...update, receipts }], context));
    // A receipt can be on any event, so this takes the whole timeline.
    summaries.push(summarize(records, undefined, arrayAt(room, "timeline", "events").filter(isRoomEvent)));
  }
  await nextTask();
  return summaries;
}

/** The room with only the events that its summary depends on. */
function summaryEventsOf(room: JsonObject, viewer: Viewer, now: number): JsonObject {
  const timeline = arrayAt(room, "timeline", "events").filter(isRoomEvent);
  const latest = timeline.findLast((event) => isActivity(event, viewer));
  const message = timeline.findLast((event) => isMessage(event) && !viewer.ignored.has(event.sender));
  // Otherwise it takes the rest of the timeline to tell what the latest activity is, or when it happened.
  const isPlain = timeline.every(
    (event, place) =>
      event.type !== "m.room.redaction" &&
      !isServerNotice(event) &&
      isPlausibleTime(event.origin_server_ts, now) &&
      (place === 0 || event.origin_server_ts >= (timeline[place - 1] as RoomEvent).origin_server_ts),
  );
  const named = [viewer.me, message?.sender, ...arrayAt(room, "summary", "m.heroes")];
  const isCrowd = (numberAt(room, "summary", "m.joined_member_count") ?? 0) > FEW_MEMBERS;
  const isShown = (event: unknown): boolean => {
    if (event === latest || event === message) return true;
    if (!isObject(event) || event.state_key === undefined) return false;
    if (event.type === MEMBER) return !isCrowd || named.includes(event.state_key);
    return SUMMARY_STATE.includes(event.type as string);
  };
  const kept: Record<string, unknown> = { ...room };
  for (const name in room) {
    if (name === "timeline" ? isPlain : name.includes("state"))
      kept[name] = { events: arrayAt(room, name, "events").filter(isShown) };
  }
  return kept;
}
