import { isCreation, isMemberEvent, membershipOf, type RoomEvent } from "../protocol/events.js";
import type { LogWriter } from "./log-writer.js";
import { MAIN } from "./room-log.js";

/**
 * Format 1 joined what sync gave after a leave on to what came before it. That hid the events between, or a later join
 * appended them out of order. This drops those, and opens a gap wherever events may be missing, for paging to fill.
 */
export async function reopenGaps(log: LogWriter, me: string): Promise<void> {
  const events = await log.eventsIn(log.chunksOf(MAIN));
  const { misplaced, beforeHoles } = findDamage(events, me);
  if (misplaced.size + beforeHoles.size === 0) return;
  // These are made again from the main log when they are opened.
  for (const name of log.names()) if (name !== MAIN) log.drop(name);

  for (const info of [...log.chunksOf(MAIN)].reverse()) {
    const chunk = await log.read(info);
    const index = log.chunksOf(MAIN).findIndex(({ id }) => id === info.id);
    const kept = chunk.events.filter((event) => !misplaced.has(event));
    for (let end = kept.length; end > 0; end--) {
      if (!beforeHoles.has(kept[end - 1] as RoomEvent)) continue;
      // No token is known for this place. Paging from a later one passes over what is stored.
      const from = log.chunksOf(MAIN).find((later, place) => place > index && later.from !== undefined)?.from;
      log.insert(MAIN, index + 1, { from, gap: log.newGap() }, kept.splice(end), chunk.senders);
    }
    if (kept.length < chunk.events.length) log.rewrite(info, { ...chunk, events: kept });
  }
  const [first] = log.chunksOf(MAIN);
  if (first && !first.gap && !events.some((event) => isCreation(event) && !misplaced.has(event)))
    log.amend(first.id, { gap: log.newGap() });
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
