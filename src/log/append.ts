import { isCreation, type RoomEvent } from "../protocol/events.js";
import { addStragglers } from "./fill.js";
import { CHUNK_SIZE, uniqueEvents, type LogWriter } from "./log-writer.js";
import { MAIN } from "./room-log.js";

/** A room's timeline in one sync response. */
export interface LiveEvents {
  readonly events: readonly RoomEvent[];
  readonly limited: boolean;
  /** Pages back from the first of `events`. */
  readonly from?: string;
  /** Pages forward from the end of the sync before. */
  readonly since?: string;
}

export interface Appended {
  readonly added: readonly RoomEvent[];
  readonly afterGap: boolean;
}

/** Adds what is new in a sync's timeline to the main log, behind a gap if it does not join on. */
export async function appendLive(log: LogWriter, live: LiveEvents): Promise<Appended> {
  const { limited, from, since } = live;
  const events = uniqueEvents(live.events);
  const chunks = log.chunksOf(MAIN);
  const tail = chunks.at(-1);
  if (!tail) {
    const hasOlder = (limited || from !== undefined) && !events.some(isCreation);
    if (events.length > 0 || hasOlder) log.insert(MAIN, 0, { from, gap: hasOlder ? log.newGap() : undefined }, events);
    return { added: events, afterGap: hasOlder };
  }

  const known = await log.locate(
    MAIN,
    events.map((event) => event.event_id),
  );
  const firstKnown = events.findIndex((event) => known.has(event.event_id));
  // A limited timeline that reaches back into ours closes its own gap. What it has before that is older history.
  const end = limited ? events.findLastIndex((event) => known.has(event.event_id)) + 1 : 0;
  // After a rejoin it can also have events amid ours, which the user was not shown at the time.
  const amid = await addStragglers(log, MAIN, events.slice(Math.max(firstKnown, 0), end), known);
  const added = events.slice(end).filter((event) => !known.has(event.event_id));
  const isRepeat = events.length === 0 && tail.size === 0 && tail.from === from;
  const afterGap = limited && firstKnown < 0 && !isRepeat;
  if (afterGap) log.insert(MAIN, chunks.length, { from, gap: log.newGap(since) }, added);
  else await extend(log, MAIN, added, firstKnown < 0 ? (from ?? since) : undefined);
  return { added: [...amid, ...added], afterGap };
}

/** Adds events straight after the last of a log. */
export async function extend(log: LogWriter, name: string, events: readonly RoomEvent[], from?: string): Promise<void> {
  if (events.length === 0) return;
  const chunks = log.chunksOf(name);
  const tail = chunks.at(-1);
  if (!tail || tail.size + events.length > CHUNK_SIZE) return log.insert(name, chunks.length, { from }, events);
  const chunk = await log.read(tail);
  log.rewrite(tail, { ...chunk, events: [...chunk.events, ...events] });
}
