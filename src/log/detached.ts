import type { RoomEvent, StateEvent } from "../protocol/events.js";
import { fillGap } from "./fill.js";
import type { LogWriter } from "./log-writer.js";
import { eventsOf, detachedLog, MAIN, runStart } from "./room-log.js";

const MOST_DETACHED_LOGS = 8;

/** History around one event. Tokens are opaque, so nothing says where in the main log it belongs. */
export interface EventContext {
  readonly events: readonly RoomEvent[];
  readonly senders: readonly StateEvent[];
  readonly start: string | undefined;
  readonly end: string | undefined;
}

export function addDetachedLog(log: LogWriter, eventId: string, { events, senders, start, end }: EventContext): void {
  const name = detachedLog(eventId);
  if (log.chunksOf(name).length > 0) return;
  for (const old of log.names(detachedLog("")).slice(0, 1 - MOST_DETACHED_LOGS)) log.drop(old);
  // An empty last chunk holds the gap on the newer side.
  log.insert(name, 0, { gap: log.newGap(end) }, []);
  log.insert(name, 0, { from: start, gap: start === undefined ? undefined : log.newGap() }, events, senders);
}

/** An island that shares an event with the main log has found its place, and moves into the gaps there. */
export async function attachDetachedLogs(log: LogWriter): Promise<void> {
  for (const name of log.names(detachedLog(""))) {
    const island = log.chunksOf(name);
    const main = log.chunksOf(MAIN);
    const marks = new Set(island.flatMap((info) => info.marks));
    if (!main.some((info) => info.marks.some((mark) => marks.has(mark)))) continue;

    const chunks = await Promise.all(island.map((info) => log.read(info)));
    const events = eventsOf(chunks);
    const senders = chunks.flatMap((chunk) => chunk.senders);
    const known = await log.locate(
      MAIN,
      events.map((event) => event.event_id),
    );
    if (known.size === 0) continue;

    const places = [...new Set(known.values())];
    const [first, last] = [runStart(main, Math.min(...places)), Math.max(...places)];
    const start = island[0]?.gap && island[0].from;
    const reachesBack = !known.has(events[0]?.event_id ?? "");
    for (const { gap } of main.slice(reachesBack ? first : first + 1, last + 1)) {
      if (gap) await fillGap(log, MAIN, gap.id, { direction: "older", events, senders, end: start });
    }
    const next = main.slice(last + 1).find((info) => info.gap)?.gap;
    if (next && !known.has(events.at(-1)?.event_id ?? "")) {
      await fillGap(log, MAIN, next.id, { direction: "newer", events, senders, end: island.at(-1)?.gap?.forward });
    }
    log.drop(name);
  }
}
