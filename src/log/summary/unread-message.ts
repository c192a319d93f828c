import { isActivity } from "../../protocol/activity.js";
import { isOwnJoin, type RoomEvent, type StateEvent } from "../../protocol/events.js";
import { stringAt } from "../../protocol/json.js";
import { threadOf } from "../../protocol/relations.js";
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
  const viewer = viewerOf(records);
  return (
    records.hasOwnReceipt ??
    written.some(
      (event) => (event.event_id ?? "") === records.summary?.unreadId || isActivity(event as RoomEvent, viewer),
    )
  );
}

/** The ID of the newest message from someone else that the user has not read. `timeline` stands in for the main log. */
export function findUnread(records: RoomRecords, timeline?: readonly RoomEvent[]): string | undefined {
  if (records.room.membership !== "join") return undefined;
  const viewer = viewerOf(records);
  const sinceLastGap = timeline?.length ?? lastRun(records).reduce((sum, { size }) => sum + size, 0);
  const passed = new Set<string>();
  const readThreads = new Set<string>();
  for (const { events } of timeline ? [{ events: timeline }] : newestFirst(records)) {
    for (const event of [...events].reverse()) {
      passed.add(event.event_id);
      if (isOwnJoin(event, viewer.me) || (passed.size > THREAD_DEPTH && readThreads.has(MAIN))) return undefined;
      const thread = threadOf(event) ?? MAIN;
      if (event.state_key !== undefined || readThreads.has(thread) || !isActivity(event, viewer)) continue;
      // An event that is not stored is older than all since the last gap. Before that gap, only time can tell.
      const covers = ({ eventId, timestamp = 0 }: Position): boolean =>
        passed.has(eventId) ||
        (passed.size > sinceLastGap && timestamp >= event.origin_server_ts && !locate(records, MAIN, [eventId]).size);
      if (readUpTo(records).some(covers)) return undefined;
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
