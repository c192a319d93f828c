import { isOwnJoin, type RoomEvent } from "../../protocol/events.js";
import { applyRedactions, redactionsAmong } from "../../protocol/redaction.js";
import type { Receipt } from "../../storage/records.js";
import { hasRejoined, hasWholeState, nextMembership, startsStateAfresh } from "../membership.js";
import { receiptKey } from "../receipts.js";
import { chunksOf, MAIN } from "../room-log.js";
import { undrafted, type RoomDraft } from "../room-records.js";
import { MEMBER, stateEvent } from "../room-state.js";
import type { RoomUpdate } from "../room-update.js";
import { copySenderProfiles, dropAbsence } from "./absence.js";
import { rankByActivity } from "./activity.js";
import { appendLive } from "./append.js";
import { attachDetachedLogs } from "./detached.js";
import { afterInsert, clearRoom } from "./room.js";
import { applyState, clearState, invalidateMembers } from "./state.js";
import { appendToThreads } from "./threads.js";
import { EVENTS_KEPT, READING_MS, trimLogs } from "./trim.js";

/** What all the rooms of one `/sync` response have in common. */
export interface SyncContext {
  /** It is a first sync, and replaces what is stored. */
  readonly isFirst?: boolean;
  /** The token that it was asked for with. */
  readonly since?: string;
  /** When it came, by our clock. */
  readonly now: number;
  /** Ranks its rooms above those of every earlier response. A first sync has none. */
  readonly arrival?: number;
}

/** Applies one room's part of a `/sync` response, and gives the events that are new to the user. */
export function applySync(records: RoomDraft, updates: readonly RoomUpdate[], context: SyncContext): RoomEvent[] {
  if (context.isFirst && records.exists) clearRoom(records);
  const fresh = updates.flatMap((update) => applySection(records, update, context));
  records.exists = true;
  const { pagedAt = 0, version } = records.room;
  if (Math.abs(context.now - pagedAt) > READING_MS) trimLogs(records, EVENTS_KEPT);
  const redactions = redactionsAmong(fresh, version);
  return fresh.map((event) => applyRedactions(event, redactions, version));
}

function applySection(records: RoomDraft, update: RoomUpdate, context: SyncContext): readonly RoomEvent[] {
  const { me } = records.account;
  const previous = records.room.membership;
  const membership = nextMembership(previous, update, me);
  const notifications = notificationsIn(records);
  const wasJoined = previous === "join";
  const isBack = wasJoined && membership === "join" && hasRejoined(update, stateEvent(records.state, MEMBER, me), me);
  const isEntering = startsStateAfresh(previous, membership);
  if (isEntering || (isBack && hasWholeState(update))) {
    copySenderProfiles(records);
    clearState(records);
  } else if (isBack) invalidateMembers(records);
  if (!wasJoined && membership === "join") dropAbsence(records);

  const { room } = records;
  Object.assign(room, update.members, { membership });
  if (membership !== "join" || update.unread) room.unread = new Map(membership === "join" ? update.unread : []);
  for (const { type, content } of update.accountData) room.accountData.set(type, content);
  applyState(records, update.state);
  applyReceipts(records, update.receipts);

  // Sync skips what happens while the user is not joined, and does not call the timeline limited for that.
  const { timeline } = update;
  const live =
    !wasJoined && chunksOf(records, MAIN).length > 0
      ? {
          ...timeline,
          limited: timeline.limited || timeline.events.length > 0 || (isEntering && membership === "join"),
        }
      : { ...timeline, since: context.since };
  const { added, afterGap } = appendLive(records, live);
  appendToThreads(records, added, afterGap ? live : undefined);
  attachDetachedLogs(records);
  afterInsert(records, added);

  const isUnchanged = records.exists && !context.isFirst && membership === previous && !isBack;
  rankByActivity(records, {
    added,
    afterGap,
    membership: isUnchanged ? previous : undefined,
    notified: notificationsIn(records) - notifications,
    // By a clock that is behind, every recent timestamp would be in the future, and so be disbelieved.
    now: Math.max(context.now, update.serverTime ?? 0),
    arrival: context.arrival,
  });

  // A room that the user has just joined comes with some of its past, which is not new.
  const joinedAt = isEntering ? added.findLastIndex((event) => isOwnJoin(event, me)) : 0;
  return added.slice(Math.max(0, joinedAt));
}

export function applyReceipts(records: RoomDraft, receipts: readonly Receipt[]): void {
  if (receipts.length === 0) return;
  if (receipts.some(({ userId }) => userId === records.account.me)) records.hasOwnReceipt = true;
  // Reading first has the pages loaded side by side.
  records.receipts.getAll(receipts.map(receiptKey));
  records.receipts = records.receipts.with((update) => receipts.forEach((one) => update(receiptKey(one), () => one)));
}

function notificationsIn({ room }: RoomDraft): number {
  return [...undrafted(room.unread).values()].reduce((sum, counts) => sum + counts.notificationCount, 0);
}
