import { ENCRYPTED, isMemberEvent, membershipOf, previousMembershipOf, type RoomEvent } from "./events.js";
import { POLL_STARTS } from "./polls.js";
import { isAggregated, isRedacted, isVote } from "./relations.js";
import { isServerNotice } from "./server-notices.js";

const MESSAGES = ["m.room.message", "m.sticker", ENCRYPTED, ...POLL_STARTS];
const LIVE_LOCATIONS = ["m.beacon_info", "org.matrix.msc3672.beacon_info"];
/** How far ahead of our clock a timestamp may be, and still be believed. */
const SKEW_MS = 60_000;

export interface Viewer {
  readonly me: string;
  readonly ignored: ReadonlySet<string>;
  readonly showsNotices: boolean;
  /** The user's membership before the events in question, for servers that send no `prev_content`. */
  readonly membership?: string;
}

export function hasMessageType(event: Pick<RoomEvent, "type">): boolean {
  return MESSAGES.includes(event.type);
}

/** A message that is shown by itself. */
export function isMessage(event: RoomEvent): boolean {
  return (
    hasMessageType(event) &&
    event.state_key === undefined &&
    !isAggregated(event) &&
    !isVote(event) &&
    !isRedacted(event)
  );
}

/** What moves a room up the list: the types behind MSC4186's `bump_stamp`, and the user's own coming and going. */
export function isActivity(event: RoomEvent, { me, ignored, showsNotices, membership }: Viewer): boolean {
  if (isMemberEvent(event, me)) return membershipOf(event) !== (previousMembershipOf(event) ?? membership);
  if (ignored.has(event.sender) || (!showsNotices && isServerNotice(event))) return false;
  if (event.state_key !== undefined) return LIVE_LOCATIONS.includes(event.type) && event.content.live === true;
  return isMessage(event) || (event.type === "m.call.invite" && !isAggregated(event) && !isRedacted(event));
}

export function isPlausibleTime(timestamp: number | undefined, now: number): timestamp is number {
  return timestamp !== undefined && timestamp > 0 && timestamp <= now + SKEW_MS;
}

/**
 * When the event at `position` happened. Its sender chose its timestamp, so that is clamped between those of the
 * earlier events and `now`. Gives `undefined` if no timestamp in `events` is plausible.
 */
export function timeAt(events: readonly RoomEvent[], position: number, now: number): number | undefined {
  let time: number | undefined;
  for (const [index, { origin_server_ts: timestamp }] of events.entries()) {
    if (index > position && time !== undefined) break;
    if (isPlausibleTime(timestamp, now)) time = Math.max(time ?? 0, Math.min(timestamp, now));
  }
  return time;
}
