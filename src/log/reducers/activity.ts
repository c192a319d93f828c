import { isActivity, isPlausibleTime, timeAt } from "../../protocol/activity.js";
import { membershipOf, previousMembershipOf, type Membership, type RoomEvent } from "../../protocol/events.js";
import { applyRedactions, redactionsAmong } from "../../protocol/redaction.js";
import type { SummaryRecord } from "../../storage/summary-record.js";
import { newestFirst } from "../room-log.js";
import { nextId, viewerOf, type RoomDraft, type RoomRecords } from "../room-records.js";
import { MEMBER, stateEvent } from "../room-state.js";
import type { Appended } from "./append.js";

export interface Arrived extends Appended {
  /** The user's membership, or `undefined` if it has just changed or the room is new. */
  readonly membership: Membership | undefined;
  /** How many more notifications the room has than before. */
  readonly notified: number;
  readonly now: number;
  /** Missing in a first sync. */
  readonly arrival: number | undefined;
}

/** Moves a room up the list if something has happened in it. Timestamps decide only among rooms that arrive together. */
export function rankByActivity(records: RoomDraft, arrived: Arrived): void {
  const { rank, room } = records;
  const { added, membership, now, arrival } = arrived;
  const viewer = { ...viewerOf(records), membership };
  const redactions = redactionsAmong(added, room.version);
  const place = added.findLastIndex((event) => isActivity(applyRedactions(event, redactions, room.version), viewer));
  const hasEntered = membership === undefined;
  const isActive = place >= 0 || (!hasEntered && isActivityInGap(arrived));
  if (!isActive && !hasEntered) return;

  const times = [
    isActive ? timeAt(added, place, now) : undefined,
    hasEntered ? enteredAt(records, now) : undefined,
  ].filter((time) => time !== undefined);
  const known = Math.min(rank.lastActivity, now);
  if (times.length === 0) times.push(arrival === undefined ? known || undated(room.membership, added, now) : now);
  rank.lastActivity = Math.max(known, ...times);
  rank.arrival = arrival;
}

/** Moves a room to where its latest activity puts it, after a change to who is ignored. */
export function rerank(records: RoomDraft, time: number, summaries: readonly SummaryRecord[]): void {
  const { rank, room } = records;
  // When its earlier events arrived is not stored, so it goes just below every room whose activity is later.
  const later = summaries.filter(({ id, lastActivity }) => id !== room.id && lastActivity > time);
  const ceiling = time > rank.lastActivity ? nextId(records) : (rank.arrival ?? 0);
  rank.arrival = later.reduce((lowest, { arrival = 0 }) => Math.min(lowest, arrival), ceiling) || undefined;
  rank.lastActivity = time;
}

/** A room's latest activity, going by its stored events alone. */
export function storedActivity(records: RoomRecords, now: number): { time: number | undefined; sender?: string } {
  const viewer = viewerOf(records);
  const entered = enteredAt(records, now);
  for (const { events } of newestFirst(records)) {
    const place = events.findLastIndex((event) => isActivity(event, viewer));
    const time = place < 0 ? undefined : timeAt(events, place, now);
    if (time !== undefined) return { time: Math.max(time, entered ?? 0), sender: events[place]?.sender };
  }
  return { time: entered };
}

/** When the user's membership began, or failing that the room. It dates a room that has no other known activity. */
function enteredAt({ room, state, account }: RoomRecords, now: number): number | undefined {
  const own = stateEvent(state, MEMBER, account.me);
  const entry = own && membershipOf(own) !== previousMembershipOf(own) ? own : undefined;
  const isWaiting = room.membership === "invite" || room.membership === "knock";
  const stamps = [entry, isWaiting ? undefined : stateEvent(state, "m.room.create")].map(
    (event) => event?.origin_server_ts,
  );
  const stamp = stamps.find((one) => isPlausibleTime(one, now));
  return stamp && Math.min(stamp, now);
}

/** Others' joins can push a message out of the timeline, but the server still counts it. */
function isActivityInGap({ afterGap, added, notified }: Arrived): boolean {
  return afterGap && notified > added.filter((event) => event.state_key === undefined).length;
}

/** An open invite waits for an answer, so it goes to the top. */
function undated(membership: Membership, events: readonly RoomEvent[], now: number): number {
  return membership === "invite" || membership === "knock" ? now : (timeAt(events, 0, now) ?? 0);
}
