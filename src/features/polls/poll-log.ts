import { getRelatingEvents } from "../../api/index.js";
import { invalidAnswer } from "../../http/errors.js";
import { localEvent } from "../../log/echoes.js";
import { dropChunks, insertChunks, uniqueEvents } from "../../log/reducers/chunks.js";
import { chunksOf, eventsIn, idsOf, lastRun, mentioning, type Logs } from "../../log/room-log.js";
import { ENCRYPTED, type RoomEvent } from "../../protocol/events.js";
import { arrayAt, at, stringAt } from "../../protocol/json.js";
import { isRedacted, relationOf } from "../../protocol/relations.js";
import type { StoreContext } from "../../stores/context.js";
import { History, LARGEST_PAGE } from "../../stores/timeline/history.js";
import { readRoomSnapshot } from "../../stores/timeline/item-context.js";

/**
 * A poll's votes, edits and end, as the server listed them. If it is newer than the newest gap, then it and the events
 * since that gap are all that there are. The prefix is part of the stored format.
 */
function pollLog(pollId: string): string {
  return `poll:${pollId}`;
}

/** Orders the IDs of chunks and gaps by age. A head start's are negative, and newer than any that is stored. */
function rankOf(id = 0): number {
  return id < 0 ? id + Number.MAX_SAFE_INTEGER : id;
}

export function newestGap(logs: Logs): number {
  return rankOf(lastRun(logs)[0]?.gap?.id);
}

export function isFetchedSinceGap(logs: Logs, pollId: string): boolean {
  return rankOf(chunksOf(logs, pollLog(pollId))[0]?.id) > newestGap(logs);
}

function bearsOn(pollId: string, event: RoomEvent): boolean {
  const relation = relationOf(event);
  return relation?.target === pollId && (relation.type === "m.reference" || relation.type === "m.replace");
}

/** Makes a poll's log anew, unless `gap` is no longer the room's newest when the answer comes. */
export async function fetchPollLog(
  context: StoreContext,
  { roomId, pollId, gap }: { roomId: string; pollId: string; gap: number },
  signal: AbortSignal,
): Promise<void> {
  const history = new History(context, roomId, signal);
  const decoder = await history.decoder();
  const listed: RoomEvent[] = [];
  const tokens = new Set<string | undefined>();
  for (let from: string | undefined; !tokens.has(from);) {
    tokens.add(from);
    const call = getRelatingEvents({ roomId, eventId: pollId, from, limit: LARGEST_PAGE });
    const page = await context.request<unknown>(call, { signal });
    if (!Array.isArray(at(page, "chunk"))) throw invalidAnswer("A page of a poll's votes", "chunk");
    listed.push(...decoder.timeline(arrayAt(page, "chunk")).filter((event) => bearsOn(pollId, event)));
    from = stringAt(page, "next_batch");
  }
  const events = uniqueEvents(listed.reverse());

  // The server leaves out what was deleted in a gap, and only says so when it is asked for that event.
  await history.refresh([pollId, ...(await unlisted(context, roomId, pollId, events))]);
  await history.store(events, (records) => {
    if (newestGap(records) !== gap) return undefined;
    // A copy that has been decrypted is kept, or its vote would go and come back.
    const readable = eventsIn(records, mentioning(records, [pollId])).filter(({ type }) => type !== ENCRYPTED);
    const known = new Map(readable.map((event) => [event.event_id, event]));
    const copies = events.map((event) => known.get(event.event_id) ?? event);
    dropChunks(records, pollLog(pollId));
    insertChunks(records, pollLog(pollId), 0, {}, copies);
    return [];
  });
}

/** The IDs of the stored or sent events from before the newest gap that the server should have listed, and did not. */
function unlisted(context: StoreContext, roomId: string, pollId: string, listed: RoomEvent[]): Promise<string[]> {
  return context.database.read(async (reader) => {
    const { log, ignored, outbox, me } = await readRoomSnapshot(reader, roomId);
    const sent = outbox.filter(({ state }) => state === "sent").map((entry) => localEvent(entry, me));
    const stored = await log.eventsIn(log.mentioning([pollId]));
    const sure = new Set(idsOf([...listed, ...(await log.eventsIn(log.mentioning([pollId], log.lastRun())))]));
    const isMissed = (event: RoomEvent): boolean =>
      bearsOn(pollId, event) && !sure.has(event.event_id) && !isRedacted(event) && !ignored.isWithheld(event.sender);
    return idsOf(uniqueEvents([...stored, ...sent].filter(isMissed)));
  });
}
