import { nextTask } from "../http/waiting.js";
import { DIRECT, IGNORED_USERS, ignoredUsersIn } from "../log/account-data.js";
import { Decoder } from "../log/decoder.js";
import { reduce } from "../log/reduce.js";
import { applySync } from "../log/reducers/sync.js";
import { recordsOf, AccountContext } from "../log/room-records.js";
import { MEMBER } from "../log/room-state.js";
import { summarize } from "../log/summary/summarize.js";
import { isActivity, isPlausibleTime, isMessage, type Viewer } from "../protocol/activity.js";
import { isRoomEvent } from "../protocol/events.js";
import { arrayAt, at, entriesAt, numberAt } from "../protocol/json.js";
import { isServerNotice } from "../protocol/server-notices.js";
import type { SummaryRecord } from "../storage/records.js";
import { decodeRoom, type SyncBatch } from "./decode.js";

const ROOMS_PER_TASK = 25;
/** A room this small may be a direct chat with bots, and show a member who is no hero. */
const FEW_MEMBERS = 4;

/**
 * The summaries of a first sync's joined rooms, long before it is all stored. They come from the same reducers, fed only
 * the few events that a summary shows, so only a preview or a name's ambiguity can differ later.
 */
export async function provisionalSummaries(response: unknown, batch: SyncBatch, me: string): Promise<SummaryRecord[]> {
  const summaries: SummaryRecord[] = [];
  const accountData = new Map(batch.accountData.map(({ type, content }) => [type, content]));
  const viewer = { me, ignored: ignoredUsersIn(accountData.get(IGNORED_USERS)), showsNotices: false };
  const account = new AccountContext(me, viewer.ignored, accountData.get(DIRECT));
  const context = { isFirst: true, now: Date.now() };
  for (const [roomId, room] of entriesAt(response, "rooms", "join")) {
    if (!batch.rooms.has(roomId)) continue;
    if (summaries.length % ROOMS_PER_TASK === 0) await nextTask();
    // Malformed events are reported when the room is stored.
    const update = decodeRoom("join", summaryEventsOf(room, viewer), new Decoder(roomId, me, () => undefined), me);
    const empty = { ...recordsOf(account, roomId, 0), outbox: [] };
    summaries.push(summarize(reduce(empty, (records) => applySync(records, [update], context))[0]));
  }
  await nextTask();
  return summaries;
}

function summaryEventsOf(room: unknown, viewer: Viewer): unknown {
  const timeline = arrayAt(room, "timeline", "events").filter(isRoomEvent);
  const latest = timeline.findLast((event) => isActivity(event, viewer));
  const message = timeline.findLast((event) => isMessage(event) && !viewer.ignored.has(event.sender));
  const now = Date.now();
  // Otherwise it takes the rest of the timeline to tell what the latest activity is, or when it happened.
  const isPlain =
    !timeline.some(isServerNotice) &&
    timeline.every(
      ({ type, origin_server_ts: stamp }, place) =>
        type !== "m.room.redaction" &&
        isPlausibleTime(stamp, now) &&
        stamp >= (timeline[place - 1]?.origin_server_ts ?? 0),
    );
  const named = [viewer.me, message?.sender, ...arrayAt(room, "summary", "m.heroes")];
  const isCrowd = (numberAt(room, "summary", "m.joined_member_count") ?? 0) > FEW_MEMBERS;
  const isShown = (event: unknown): boolean => {
    const stateKey = at(event, "state_key");
    if (stateKey === undefined) return event === latest || event === message;
    return !isCrowd || at(event, "type") !== MEMBER || named.includes(stateKey);
  };
  const isFiltered = (name: string): boolean => /state|ephemeral/.test(name) || (name === "timeline" && isPlain);
  return Object.fromEntries(
    entriesAt(room).map(([name, part]) => [
      name,
      isFiltered(name) ? { events: arrayAt(part, "events").filter(isShown) } : part,
    ]),
  );
}
