import { withUnsigned, type RoomEvent } from "../protocol/events.js";
import { objectAt } from "../protocol/json.js";
import { redactionsAmong } from "../protocol/redaction.js";
import { bundledThread, isRedacted, relationOf, threadOf } from "../protocol/relations.js";
import { extend } from "./append.js";
import { fillGap, type Page } from "./fill.js";
import { uniqueEvents, type LogWriter } from "./log-writer.js";
import { threadLog, type RoomLog } from "./room-log.js";

const MOST_THREADS = 50;

/** Starts a thread's log with what the main log has of it since its last gap. If that includes the root, it is whole. */
export async function addThread(log: LogWriter, rootId: string): Promise<void> {
  const name = threadLog(rootId);
  if (log.chunksOf(name).length > 0) return;
  for (const old of log.names(threadLog("")).slice(0, 1 - MOST_THREADS)) log.drop(old);
  const recent = await log.eventsIn(log.mentioning([rootId], log.lastRun()));
  const isWhole = recent.some((event) => event.event_id === rootId);
  log.insert(
    name,
    0,
    { gap: isWhole ? undefined : log.newGap() },
    recent.filter((event) => threadOf(event) === rootId),
  );
}

/** Keeps the threads that have been opened in step with sync. A gap in the room is a gap in each of them. */
export async function appendToThreads(
  log: LogWriter,
  added: readonly RoomEvent[],
  gap: { readonly from?: string } | undefined,
): Promise<void> {
  await uncountDeleted(log, added);
  for (const name of log.names(threadLog(""))) {
    const chunks = log.chunksOf(name);
    const tail = chunks.at(-1);
    if (gap && tail?.gap && tail.size === 0) log.amend(tail.id, { from: gap.from });
    else if (gap) log.insert(name, chunks.length, { from: gap.from, gap: log.newGap() }, []);

    const replies = added.filter((event) => threadLog(threadOf(event) ?? "") === name);
    if (replies.length === 0) continue;
    const known = await log.locate(
      name,
      replies.map((event) => event.event_id),
    );
    await extend(
      log,
      name,
      replies.filter((event) => !known.has(event.event_id)),
    );
  }
}

/** A root's bundled count is from before these events. Its latest reply is at hand, and is seen to when it is shown. */
async function uncountDeleted(log: LogWriter, added: readonly RoomEvent[]): Promise<void> {
  for (const id of redactionsAmong(added, undefined).keys()) {
    const reply = await log.find(id);
    const rootId = reply && !isRedacted(reply) ? threadOf(reply) : undefined;
    if (!reply || rootId === undefined || added.some((event) => event.event_id === rootId)) continue;
    await log.mapEvents([rootId], (root) => {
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
export async function fillThreadGap(log: LogWriter, name: string, gapId: number, page: Page): Promise<void> {
  await fillGap(log, name, gapId, page);
  const [oldest] = page.events;
  if (!oldest || page.end === undefined || log.chunksOf(name).some((info) => info.gap?.id === gapId)) return;
  await log.splitBefore(name, oldest.event_id, { from: page.end, gap: { id: gapId } });
}

/** What a page of a thread covers. */
export interface Coverage {
  readonly ids: ReadonlySet<string>;
  /** The time of its oldest event, or `-Infinity` if it reaches the thread's start. */
  readonly since: number;
  /** It has the edits of the replies, and the reactions to them. */
  readonly isRecursive: boolean;
}

/** The stored events of a thread that a page should have had, and that may have been deleted in a gap unseen. */
export async function missedBy(log: RoomLog, rootId: string, gapId: number, page: Coverage): Promise<RoomEvent[]> {
  const childrenOf = async (ids: ReadonlySet<string>): Promise<RoomEvent[]> =>
    (await log.eventsIn(log.mentioning(ids))).filter(
      (event) => ids.has(event.event_id) || ids.has(relationOf(event)?.target ?? ""),
    );
  let related = await childrenOf(new Set([rootId]));
  if (page.isRecursive) related = await childrenOf(new Set([rootId, ...related.map((event) => event.event_id)]));

  const chunks = log.chunksOf(threadLog(rootId));
  const newer = chunks.slice(
    Math.max(
      0,
      chunks.findIndex((info) => info.gap?.id === gapId),
    ),
  );
  const ids = related.map((event) => event.event_id);
  const current = await log.eventsIn(log.mentioning(ids, [...newer, ...log.lastRun()]));
  const sure = new Set([...page.ids, ...current.map((event) => event.event_id)]);
  return uniqueEvents(related).filter(
    (event) =>
      !sure.has(event.event_id) &&
      !isRedacted(event) &&
      (event.event_id === rootId ? page.since === -Infinity : event.origin_server_ts >= page.since),
  );
}
