import { withUnsigned, type RoomEvent } from "../../protocol/events.js";
import { objectAt } from "../../protocol/json.js";
import { redactionsAmong } from "../../protocol/redaction.js";
import { bundledThread, isRedacted, threadOf } from "../../protocol/relations.js";
import {
  chunksOf,
  eventsIn,
  findEvent,
  idsOf,
  lastRun,
  locate,
  logNames,
  mentioning,
  preload,
  threadLog,
} from "../room-log.js";
import type { RoomDraft } from "../room-records.js";
import { extend } from "./append.js";
import { amendChunk, dropChunks, insertChunks, mapEvents, newGap, splitBefore } from "./chunks.js";
import { fillGap, type Page } from "./fill.js";

const MAX_THREADS = 50;

/** Starts a thread's log with what the main log has of it since its last gap. If that includes the root, it is whole. */
export function addThread(records: RoomDraft, rootId: string): void {
  const name = threadLog(rootId);
  if (chunksOf(records, name).length > 0) return;
  for (const old of logNames(records, threadLog("")).slice(0, 1 - MAX_THREADS)) dropChunks(records, old);
  const recent = eventsIn(records, mentioning(records, [rootId], lastRun(records)));
  const isWhole = recent.some((event) => event.event_id === rootId);
  insertChunks(
    records,
    name,
    0,
    { gap: isWhole ? undefined : newGap(records) },
    recent.filter((event) => threadOf(event) === rootId),
  );
}

/** Keeps the threads that have been opened in step with sync. A gap in the room is a gap in each of them. */
export function appendToThreads(
  records: RoomDraft,
  added: readonly RoomEvent[],
  gap: { readonly from?: string } | undefined,
): void {
  uncountDeleted(records, added);
  for (const name of logNames(records, threadLog(""))) {
    const chunks = chunksOf(records, name);
    const tail = chunks.at(-1);
    if (gap && tail?.gap && tail.size === 0) amendChunk(records, tail.id, { from: gap.from });
    else if (gap) insertChunks(records, name, chunks.length, { from: gap.from, gap: newGap(records) }, []);

    const replies = added.filter((event) => threadLog(threadOf(event) ?? "") === name);
    if (replies.length === 0) continue;
    const known = locate(records, name, idsOf(replies));
    extend(
      records,
      name,
      replies.filter((event) => !known.has(event.event_id)),
    );
  }
}

/**
 * Lowers the count that the server bundled with a root for each reply that is now deleted. The bundled latest reply is
 * left out, since the timeline discounts that one itself.
 */
function uncountDeleted(records: RoomDraft, added: readonly RoomEvent[]): void {
  const targets = [...redactionsAmong(added, undefined).keys()];
  if (targets.length > 0) preload(records, targets);
  for (const id of targets) {
    const reply = findEvent(records, id);
    const rootId = reply && !isRedacted(reply) ? threadOf(reply) : undefined;
    if (!reply || rootId === undefined || added.some((event) => event.event_id === rootId)) continue;
    mapEvents(records, [rootId], (root) => {
      const { latest, count = 0 } = (root.event_id === rootId && bundledThread(root)) || {};
      if (!latest || count < 2 || latest.event_id === id || latest.origin_server_ts < reply.origin_server_ts)
        return root;
      const bundles = objectAt(root.unsigned, "m.relations");
      const thread = { ...objectAt(bundles, "m.thread"), count: count - 1 };
      return withUnsigned(root, { "m.relations": { ...bundles, "m.thread": thread } });
    });
  }
}

/**
 * A thread's pages hold no redactions, so a page says nothing of the replies before it, which may have been deleted
 * during the gap. The gap therefore moves back over what is stored, and closes only at the thread's start.
 */
export function fillThreadGap(records: RoomDraft, name: string, gapId: number, page: Page): void {
  fillGap(records, name, gapId, page);
  const [oldest] = page.events;
  if (!oldest || page.end === undefined || chunksOf(records, name).some((info) => info.gap?.id === gapId)) return;
  splitBefore(records, name, oldest.event_id, { from: page.end, gap: { id: gapId } });
}
