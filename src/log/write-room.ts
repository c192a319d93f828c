import { isMemberEvent, membershipOf, previousMembershipOf, type RoomEvent } from "../protocol/events.js";
import { applyRedactions, redactionsAmong } from "../protocol/redaction.js";
import { dropAbsence, keepSenders } from "./absence.js";
import { appendLive } from "./append.js";
import { attachDetachedLogs } from "./detached.js";
import { receiptKey } from "./receipts.js";
import { hasRejoined, hasWholeState, nextMembership, reduceRoom, startsStateAfresh } from "./reduce-room.js";
import { MAIN } from "./room-log.js";
import { MEMBER } from "./room-state.js";
import type { RoomUpdate } from "./room-update.js";
import type { RoomWriter } from "./room-writer.js";
import { appendToThreads } from "./threads.js";
import { EVENTS_KEPT, READING_MS, trimLogs } from "./trim.js";
import { notificationsIn, writeActivity } from "./write-activity.js";

/** Stores one room's part of a response, and returns the events that are news. Without `since`, it replaces the room. */
export async function writeRoom(
  target: RoomWriter,
  updates: readonly RoomUpdate[],
  since: string | undefined,
): Promise<RoomEvent[]> {
  if (since === undefined && target.stored) target.clear();
  const news: RoomEvent[] = [];
  for (const update of updates) news.push(...(await applyUpdate(target, update, since)));
  if (Math.abs(Date.now() - (target.room.pagedAt ?? 0)) > READING_MS) trimLogs(target.log, EVENTS_KEPT);
  await target.save();
  const redactions = redactionsAmong(news, target.room.version);
  return news.map((event) => applyRedactions(event, redactions, target.room.version));
}

async function applyUpdate(
  target: RoomWriter,
  update: RoomUpdate,
  since: string | undefined,
): Promise<readonly RoomEvent[]> {
  const { log, me } = target;
  const previous = target.room.membership;
  const membership = nextMembership(previous, update, me);
  const notifications = notificationsIn(target.room);
  const wasJoined = previous === "join";
  const isBack = wasJoined && membership === "join" && hasRejoined(update, await target.state.event(MEMBER, me), me);
  const isEntering = startsStateAfresh(previous, membership);
  if (isEntering || (isBack && hasWholeState(update))) {
    await keepSenders(log, target.state);
    target.clearState();
  } else if (isBack) target.doubtMembers();
  if (!wasJoined && membership === "join") await dropAbsence(log, me);
  target.room = reduceRoom(target.room, update, membership);
  for (const event of update.state) await target.state.apply(event);
  for (const receipt of update.receipts) await target.receipts.update(receiptKey(receipt), () => receipt);

  // Sync skips what happens while the user is not joined, and does not call the timeline limited for that.
  const isAfterAbsence = !wasJoined && log.chunksOf(MAIN).length > 0;
  const live = isAfterAbsence
    ? {
        ...update.timeline,
        limited: update.timeline.limited || update.timeline.events.length > 0 || (isEntering && membership === "join"),
      }
    : { ...update.timeline, since };
  const { added, afterGap } = await appendLive(log, live);
  await appendToThreads(log, added, afterGap ? live : undefined);
  await attachDetachedLogs(log);
  await target.settle(added);

  const isUnchanged = target.stored && since !== undefined && membership === previous && !isBack;
  await writeActivity(target, {
    added,
    afterGap,
    membership: isUnchanged ? previous : undefined,
    notified: notificationsIn(target.room) - notifications,
    isFirstSync: since === undefined,
    serverTime: update.serverTime,
  });

  // A room that we have just joined comes with some of its past, which is not news.
  const joinedAt = isEntering ? added.findLastIndex((event) => isOwnJoin(event, me)) : 0;
  return added.slice(Math.max(0, joinedAt));
}

function isOwnJoin(event: RoomEvent, me: string): boolean {
  return isMemberEvent(event, me) && membershipOf(event) === "join" && previousMembershipOf(event) !== "join";
}
