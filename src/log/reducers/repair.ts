import { isCreation, isMemberEvent, membershipOf, type RoomEvent } from "../../protocol/events.js";
import { chunksOf, eventsIn, hasInnerGap, logNames, MAIN, readChunk } from "../room-log.js";
import type { RoomDraft } from "../room-records.js";
import { refreshSummary } from "../summary/summarize.js";
import { storedActivity } from "./activity.js";
import { amendChunk, dropChunks, insertChunks, newGap, rewriteChunk } from "./chunks.js";
import { invalidateMembers, rebuildNameIndex } from "./state.js";
import { appendToThreads } from "./threads.js";

/** Mends what format 1 could get wrong in a room. */
export function repairRoom(records: RoomDraft, now: number): void {
  if (!records.exists) return;
  // A leave and rejoin between two syncs went unnoticed, and with it every change of members meanwhile.
  if (records.room.hasAllMembers) invalidateMembers(records);
  reopenGaps(records);
  // A reply that was deleted in a gap stayed in its thread. A gap there has the thread compared with the server's.
  if (hasInnerGap(records)) appendToThreads(records, [], {});
  rebuildNameIndex(records);
  // The old rules counted more events as activity and believed any timestamp, so they erred on the late side.
  const { time = Infinity } = storedActivity(records, now);
  records.rank.lastActivity = Math.min(records.rank.lastActivity, time, now);
  refreshSummary(records);
}

/**
 * Format 1 joined what sync gave after a leave on to what came before it. That hid the events between, or a later join
 * appended them out of order. This drops those, and opens a gap wherever events may be missing, for paging to fill.
 */
function reopenGaps(records: RoomDraft): void {
  const events = eventsIn(records, chunksOf(records, MAIN));
  const { misplaced, beforeHoles } = findDamage(events, records.account.me);
  if (misplaced.size + beforeHoles.size === 0) return;
  // These are made again from the main log when they are opened.
  for (const name of logNames(records)) if (name !== MAIN) dropChunks(records, name);

  for (const info of [...chunksOf(records, MAIN)].reverse()) {
    const chunk = readChunk(records, info);
    const index = chunksOf(records, MAIN).findIndex(({ id }) => id === info.id);
    const kept = chunk.events.filter((event) => !misplaced.has(event));
    for (let end = kept.length; end > 0; end--) {
      if (!beforeHoles.has(kept[end - 1] as RoomEvent)) continue;
      // No token is known for this place. Paging from a later one passes over what is stored.
      const from = chunksOf(records, MAIN).find((later, place) => place > index && later.from !== undefined)?.from;
      insertChunks(records, MAIN, index + 1, { from, gap: newGap(records) }, kept.splice(end), chunk.senders);
    }
    if (kept.length < chunk.events.length) rewriteChunk(records, info, { ...chunk, events: kept });
  }
  const [first] = chunksOf(records, MAIN);
  if (first && !first.gap && !events.some((event) => isCreation(event) && !misplaced.has(event)))
    amendChunk(records, first.id, { gap: newGap(records) });
}

function findDamage(events: readonly RoomEvent[], me: string): Record<"misplaced" | "beforeHoles", Set<RoomEvent>> {
  const [misplaced, beforeHoles] = [new Set<RoomEvent>(), new Set<RoomEvent>()];
  /** The latest leave or ban since the user's last join. Each batch that sync gave while they were away ends in one. */
  let departure: RoomEvent | undefined;
  for (const event of events) {
    const membership = isMemberEvent(event, me) ? membershipOf(event) : undefined;
    if (departure && event.origin_server_ts < departure.origin_server_ts) {
      misplaced.add(event);
      beforeHoles.add(departure);
    } else if (membership === "leave" || membership === "ban") {
      if (departure) beforeHoles.add(departure);
      departure = event;
    } else if (membership === "join") departure = undefined;
  }
  return { misplaced, beforeHoles };
}
