import { hasMessageType, isActivity } from "../../protocol/activity.js";
import { isOwnJoin, type RoomEvent, type StateEvent } from "../../protocol/events.js";
import { stringAt } from "../../protocol/json.js";
import { isAggregated, threadOf } from "../../protocol/relations.js";
import type { Receipt } from "../../storage/records.js";
import { receiptKey } from "../receipts.js";
import { lastRun, locate, MAIN, newestFirst } from "../room-log.js";
import { viewerOf, type RoomRecords } from "../room-records.js";
import { MEMBER, stateEvent } from "../room-state.js";

/** Once the main timeline is known to be read, only this many of the newest events are searched for a thread's reply. */
const THREAD_DEPTH = 100;

type Position = Pick<Receipt, "eventId" | "timestamp">;

/** Whether a change that leaves the preview as it is can still change what is unread. */
export function affectsUnread(records: RoomRecords, written: readonly (RoomEvent | StateEvent)[]): boolean {
  const [viewer, unreadId] = [viewerOf(records), records.summary?.unreadId];
  // A receipt can come before its event.
  const positions = unreadId && written.length > 0 ? [...readUpTo(records), ...readUpTo(records, MAIN)] : [];
  const watched = [unreadId, ...positions.map(({ eventId }) => eventId)];
  return (
    records.hasOwnReceipt ??
    written.some((event) => watched.includes(event.event_id ?? "") || isActivity(event as RoomEvent, viewer))
  );
}

/** The ID of the newest message from someone else that the user has not read. `timeline` stands in for the main log. */
export function findUnread(records: RoomRecords, timeline?: readonly RoomEvent[]): string | undefined {
  if (records.room.membership !== "join") return undefined;
  const viewer = viewerOf(records);
  const sinceLastGap = timeline?.length ?? lastRun(records).reduce((sum, { size }) => sum + size, 0);
  const passed = new Set<string>();
  const readThreads = new Set<string>();
  const [inRoom, inMain] = [readUpTo(records), readUpTo(records, MAIN)];
  for (const { events } of timeline ? [{ events: timeline }] : newestFirst(records)) {
    for (const event of [...events].reverse()) {
      passed.add(event.event_id);
      const isHere = ({ eventId }: Position): boolean => eventId === event.event_id;
      if (inMain.some(isHere)) readThreads.add(MAIN);
      const isTooDeep = passed.size > THREAD_DEPTH && readThreads.has(MAIN);
      if (isTooDeep || inRoom.some(isHere) || isOwnJoin(event, viewer.me)) return undefined;
      if (event.state_key !== undefined) continue;
      // Deleting a message does not undo the reading that went before it.
      const isOwnMessage = event.sender === viewer.me && hasMessageType(event) && !isAggregated(event);
      const thread = threadOf(event) ?? MAIN;
      if (readThreads.has(thread) || !(isOwnMessage || isActivity(event, viewer))) continue;
      // An event that is not stored is older than all since the last gap. Before that gap, only time can tell.
      const covers = ({ eventId, timestamp = 0 }: Position): boolean =>
        passed.has(eventId) ||
        (passed.size > sinceLastGap && timestamp >= event.origin_server_ts && !locate(records, MAIN, [eventId]).size);
      if (inRoom.some(covers)) return undefined;
      if (event.sender !== viewer.me && !readUpTo(records, thread).some(covers)) return event.event_id;
      readThreads.add(thread);
    }
  }
  // A message that was evicted stays unread until the user reads or writes something.
  const earlier = records.summary?.unreadId;
  return earlier && !passed.has(earlier) && !readThreads.size && !records.hasOwnReceipt ? earlier : undefined;
}

/** How far the user has read in a thread, or with none given, in all of the room. */
function readUpTo({ room, receipts, state, account: { me } }: RoomRecords, thread?: string): Position[] {
  const keys = ["m.read", "m.read.private"].map((type) => receiptKey({ userId: me, type, thread }));
  const positions: Position[] = receipts.getAll(keys).filter((receipt) => receipt !== undefined);
  // A server drops a receipt that is behind the last one by its own order, which need not be the timeline's.
  const marker = thread === MAIN && stringAt(room.accountData.get("m.fully_read"), "event_id");
  if (marker) positions.push({ eventId: marker });
  const own = thread ? undefined : (stateEvent(state, MEMBER, me) as RoomEvent | undefined);
  if (own && isOwnJoin(own, me)) positions.push({ eventId: own.event_id, timestamp: own.origin_server_ts });
  return positions;
}
