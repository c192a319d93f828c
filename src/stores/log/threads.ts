import type { RoomEvent } from "../../protocol/events.js";
import { threadOf } from "../../protocol/relations.js";
import { extend } from "./append.js";
import type { LogWriter } from "./log-writer.js";
import { MAIN, runStart, threadLog } from "./room-log.js";

const MOST_THREADS = 50;

/** Starts a thread's log with what the main log has of it since its last gap. If that includes the root, it is whole. */
export async function addThread(log: LogWriter, rootId: string): Promise<void> {
  const name = threadLog(rootId);
  if (log.chunksOf(name).length > 0) return;
  for (const old of log.names(threadLog("")).slice(0, 1 - MOST_THREADS)) log.drop(old);
  const main = log.chunksOf(MAIN);
  const recent = await log.eventsIn(log.mentioning([rootId], main.slice(runStart(main, main.length - 1))));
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
