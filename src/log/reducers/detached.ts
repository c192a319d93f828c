import type { RoomEvent, StateEvent } from "../../protocol/events.js";
import { chunksOf, detachedLog, eventsOf, idsOf, locate, logNames, MAIN, readChunks, runStart } from "../room-log.js";
import type { RoomDraft } from "../room-records.js";
import { dropChunks, insertChunks, newGap } from "./chunks.js";
import { fillGap, insertAmidKnown } from "./fill.js";

const MAX_DETACHED_LOGS = 8;

/** History around one event. Tokens are opaque, so nothing says where in the main log it belongs. */
export interface EventContext {
  readonly events: readonly RoomEvent[];
  readonly senders: readonly StateEvent[];
  readonly start: string | undefined;
  readonly end: string | undefined;
}

export function addDetachedLog(
  records: RoomDraft,
  eventId: string,
  { events, senders, start, end }: EventContext,
): void {
  const name = detachedLog(eventId);
  if (chunksOf(records, name).length > 0) return;
  for (const old of logNames(records, detachedLog("")).slice(0, 1 - MAX_DETACHED_LOGS)) dropChunks(records, old);
  // An empty last chunk holds the gap on the newer side.
  insertChunks(records, name, 0, { gap: newGap(records, end) }, []);
  insertChunks(
    records,
    name,
    0,
    { from: start, gap: start === undefined ? undefined : newGap(records) },
    events,
    senders,
  );
}

/** A detached log that shares an event with the main log has found its place, and moves into the gaps there. */
export function attachDetachedLogs(records: RoomDraft): void {
  for (const name of logNames(records, detachedLog(""))) {
    const detached = chunksOf(records, name);
    const main = chunksOf(records, MAIN);
    const hashes = new Set(detached.flatMap((info) => info.marks));
    if (!main.some((info) => info.marks.some((one) => hashes.has(one)))) continue;

    const chunks = readChunks(records, detached).map(([, chunk]) => chunk);
    const events = eventsOf(chunks);
    const senders = chunks.flatMap((chunk) => chunk.senders);
    const known = locate(records, MAIN, idsOf(events));
    if (known.size === 0) continue;
    // Sync leaves out an ignored user's messages with no gap, and the linked event may be one of those.
    insertAmidKnown(records, MAIN, events, known);

    const places = [...new Set(known.values())];
    const [first, last] = [runStart(main, Math.min(...places)), Math.max(...places)];
    const start = detached[0]?.gap && detached[0].from;
    const reachesBack = !known.has(events[0]?.event_id ?? "");
    for (const { gap } of main.slice(reachesBack ? first : first + 1, last + 1)) {
      if (gap) fillGap(records, MAIN, gap.id, { direction: "older", events, senders, end: start });
    }
    const next = main.slice(last + 1).find((info) => info.gap)?.gap;
    if (next && !known.has(events.at(-1)?.event_id ?? "")) {
      fillGap(records, MAIN, next.id, { direction: "newer", events, senders, end: detached.at(-1)?.gap?.forward });
    }
    dropChunks(records, name);
  }
}

/** Adds what a later page has between the events around `eventId`, in whichever log those are by now. */
export function completeContext(records: RoomDraft, eventId: string, page: readonly RoomEvent[]): void {
  for (const name of [MAIN, detachedLog(eventId)]) {
    const known = locate(records, name, idsOf(page));
    const first = page.findIndex((event) => known.has(event.event_id));
    if (known.has(eventId)) insertAmidKnown(records, name, page.slice(first), known);
  }
}
