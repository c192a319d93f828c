import type { RoomEvent, StateEvent } from "../protocol/events.js";
import { compact } from "../protocol/json.js";
import { uniqueEvents, type LogWriter } from "./log-writer.js";

export type Direction = "older" | "newer";

export interface Page {
  readonly direction: Direction;
  /** Oldest first, whatever the direction. */
  readonly events: readonly RoomEvent[];
  readonly senders: readonly StateEvent[];
  /** The token to go on from. Only its absence says that there is no more. */
  readonly end: string | undefined;
}

/** Puts a page into the gap that it was asked for, closing the gap if the page reaches its other side. */
export async function fillGap(log: LogWriter, name: string, gapId: number, page: Page): Promise<void> {
  const index = log.chunksOf(name).findIndex((info) => info.gap?.id === gapId);
  const after = log.chunksOf(name)[index];
  if (!after?.gap) return;

  const events = uniqueEvents(page.events);
  const known = await log.locate(
    name,
    events.map((event) => event.event_id),
  );
  const places = events.map((event) => known.get(event.event_id));
  const lastOlder = places.findLastIndex((place) => place !== undefined && place < index);
  const firstNewer = places.findIndex((place, position) => position > lastOlder && place !== undefined);
  const end = firstNewer < 0 ? events.length : firstNewer;
  const missing = events.slice(lastOlder + 1, end);
  await addStragglers(log, name, events.slice(0, lastOlder + 1), known);
  await addStragglers(log, name, events.slice(end), known);

  if (page.direction === "newer") {
    if (missing.length > 0) log.insert(name, index, { from: after.gap.forward }, missing, page.senders);
    log.amend(after.id, { gap: firstNewer < 0 ? compact({ id: gapId, forward: page.end }) : undefined });
    return;
  }
  const start = lastOlder < 0 && page.end !== undefined ? { from: page.end, gap: after.gap } : { gap: undefined };
  if (missing.length === 0) return log.amend(after.id, start);
  log.amend(after.id, { gap: undefined });
  log.insert(name, index, start, missing, page.senders);
}

/**
 * Sync orders events by arrival and paging by the room's graph, so a page can have an unknown event amid known ones.
 * No gap would ever bring it, so it goes in before its next neighbour. Gives those that went in.
 */
export async function addStragglers(
  log: LogWriter,
  name: string,
  events: readonly RoomEvent[],
  known: ReadonlyMap<string, number>,
): Promise<RoomEvent[]> {
  const added: RoomEvent[] = [];
  let strays: RoomEvent[] = [];
  for (const event of events) {
    const info = log.chunksOf(name)[known.get(event.event_id) ?? -1];
    if (!info) {
      strays.push(event);
      continue;
    }
    if (strays.length === 0) continue;
    const chunk = await log.read(info);
    const place = chunk.events.findIndex((stored) => stored.event_id === event.event_id);
    if (place > 0 || !followsGap(log, name, info.id)) {
      log.rewrite(info, {
        ...chunk,
        events: [...chunk.events.slice(0, place), ...strays, ...chunk.events.slice(place)],
      });
      added.push(...strays);
    }
    strays = [];
  }
  return added;
}

/** Looks past empty chunks. */
function followsGap(log: LogWriter, name: string, id: number): boolean {
  const chunks = log.chunksOf(name);
  const index = chunks.findIndex((info) => info.id === id);
  const previous = chunks.slice(0, index).findLastIndex((info) => info.size > 0);
  return chunks.slice(previous + 1, index + 1).some((info) => info.gap);
}
