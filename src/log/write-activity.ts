import { isActivity, timeAt } from "../protocol/activity.js";
import type { Membership, RoomEvent } from "../protocol/events.js";
import { applyRedactions, redactionsAmong } from "../protocol/redaction.js";
import { isNoticeRoom } from "../protocol/server-notices.js";
import type { RoomRecord } from "../storage/records.js";
import type { Writer } from "../storage/transaction.js";
import { readIgnoredUsers } from "./account-data.js";
import { enteredAt } from "./activity.js";
import type { Appended } from "./append.js";
import type { RoomWriter } from "./room-writer.js";

export interface Arrived extends Appended {
  /** The user's membership before, unless it has changed. */
  readonly membership: Membership | undefined;
  /** How many more notifications the room has than before. */
  readonly notified: number;
  readonly isFirstSync: boolean;
  readonly serverTime: number | undefined;
}

/** A response is one transaction, and its rooms arrive together. */
const responses = new WeakMap<Writer, { readonly at: number; arrival?: number }>();

/** Moves a room up the list if it has news. Only among rooms that arrive together do timestamps decide. */
export async function writeActivity(target: RoomWriter, arrived: Arrived): Promise<void> {
  const { writer, me, room } = target;
  const { added, membership, isFirstSync } = arrived;
  const response = responses.get(writer) ?? { at: Date.now() };
  responses.set(writer, response);
  // A device whose clock is behind would take every recent stamp for a lie.
  const now = Math.max(response.at, arrived.serverTime ?? 0);
  const viewer = {
    me,
    membership,
    ignored: await readIgnoredUsers(writer),
    showsNotices: isNoticeRoom(room.accountData),
  };
  const redactions = redactionsAmong(added, room.version);
  const place = added.findLastIndex((event) => isActivity(applyRedactions(event, redactions, room.version), viewer));
  const hasEntered = membership === undefined;
  const hasNews = place >= 0 || (!hasEntered && isNewsInGap(arrived));
  if (!hasNews && !hasEntered) return;

  const times = [
    hasNews ? timeAt(added, place, now) : undefined,
    hasEntered ? await enteredAt(target, now) : undefined,
  ].filter((time) => time !== undefined);
  const known = Math.min(target.lastActivity, now);
  if (times.length === 0) times.push(isFirstSync ? known || undated(room, added, now) : now);
  target.lastActivity = Math.max(known, ...times);
  target.arrival = isFirstSync ? undefined : (response.arrival ??= writer.nextId());
}

export function notificationsIn({ unread }: RoomRecord): number {
  return [...unread.values()].reduce((sum, counts) => sum + counts.notificationCount, 0);
}

/** Others' joins can push a message out of the timeline, but the server still counts it. */
function isNewsInGap({ afterGap, added, notified }: Arrived): boolean {
  return afterGap && notified > added.filter((event) => event.state_key === undefined).length;
}

/** An open invite waits for an answer, so it goes to the top. */
function undated({ membership }: RoomRecord, events: readonly RoomEvent[], now: number): number {
  return membership === "invite" || membership === "knock" ? now : (timeAt(events, 0, now) ?? 0);
}
