import { isTransient, toError } from "../../http/errors.js";
import { backoff, pause } from "../../http/waiting.js";
import { isMemberEvent, membershipOf } from "../../protocol/events.js";
import type { Reader } from "../../storage/transaction.js";
import { cachedBatch, readStoredRoom, revisionOf, type Batch, type StoredRoom } from "./batch.js";
import { KeyWait, storeForDecryption } from "./decryption.js";
import { deliver } from "./deliver.js";
import { mayHaveHistory, uncachedBatch } from "./next-batch.js";
import { PAGE_SIZE } from "./paging.js";
import { backlogPrefix, readPosition, type Position } from "./records.js";
import type { Run } from "./run.js";

/** Enough for the page that a position was found in, and the one after. */
const DONE_KEPT = 2 * PAGE_SIZE;

interface Step {
  readonly position: Position;
  readonly room: StoredRoom;
  readonly cached: Batch | undefined;
}

/** Hands a room's events to the handler until there are no more, or the run ends. It never rejects. */
export async function drainRoom(run: Run, roomId: string): Promise<void> {
  const { runtime, signal } = run;
  const key = backlogPrefix(run.name) + roomId;
  const keyWait = new KeyWait(run, roomId);
  for (let failures = 0; !signal.aborted;) {
    try {
      const step = await run.limitReads(() => runtime.database.stored.read((reader) => readStep(reader, run, key)));
      if (!step) return;
      const batch = step.cached ?? (await uncachedBatch(run, step.position, step.room));
      if (!step.cached) await storeForDecryption(run, roomId, batch.events);
      keyWait.restart();
      const isFinished = await handleBatch(run, key, step, batch, keyWait);
      if (isFinished) return;
      // A server can reject each token that it gives, and must not be asked in a hot loop.
      if (batch.events.length > 0) failures = 0;
      else if ("from" in batch.end && batch.end.from === undefined && failures++ > 0)
        await pause(backoff(failures), signal);
    } catch (error) {
      if (signal.aborted) return;
      // `sync$` already says that the network is down.
      if (!isTransient(error) || runtime.sync$.get().status === "live") runtime.report(toError(error));
      await pause(backoff(++failures, error), signal);
    }
  }
}

async function readStep(reader: Reader, run: Run, key: string): Promise<Step | undefined> {
  const position = await readPosition(reader, key);
  const room = position && (await readStoredRoom(reader, position.roomId));
  if (!position || !room) return undefined;
  const cached = mayHaveHistory(run, position) ? undefined : await cachedBatch(reader, position, room);
  return { position, room, cached };
}

/** Stores the position after each event that the handler has finished. Resolves with whether the backlog is gone. */
async function handleBatch(run: Run, key: string, step: Step, batch: Batch, keyWait: KeyWait): Promise<boolean> {
  const { roomId } = step.position;
  let stored = step.position;
  let position: Position = { ...stored, ...batch.start, count: undefined };
  const save = async (next: Position): Promise<Saved> => {
    const saved = await savePosition(run, key, stored, next);
    stored = next;
    return saved;
  };
  for (const event of batch.events) {
    const { done = [], membership } = position;
    if (done.includes(event.event_id)) continue;
    const isOwn = isMemberEvent(event, step.room.me);
    // What happens in a room before the user joins it, or after they leave, is not theirs to handle.
    const isNew = isOwn || membership === "join";
    if (isNew) await deliver(run, roomId, () => keyWait.current(event));
    position = {
      ...position,
      after: event.event_id,
      membership: isOwn ? membershipOf(event) : membership,
      done: [...done, event.event_id].slice(-DONE_KEPT),
    };
    if (isNew && event !== batch.events.at(-1) && (await save(position)) === "overtaken") return false;
  }
  return (await save({ ...position, ...batch.end })) === "finished";
}

type Saved = "saved" | "finished" | "overtaken";

/** A handler can finish after its tab has given up the lock, or after a sign-out. Then `seen` is out of date. */
function savePosition({ runtime }: Run, key: string, seen: Position, next: Position): Promise<Saved> {
  return runtime.database.stored.write(async (writer) => {
    const stored = await readPosition(writer, key);
    if (!stored || stored.from !== seen.from || stored.after !== seen.after) return "overtaken";
    const isFinished = next.revision === revisionOf(await writer.get("rooms", next.roomId));
    // The revision is not kept, since it stands for the end of this batch alone.
    if (isFinished) writer.delete("encryption", key);
    else writer.put("encryption", key, { ...next, revision: undefined });
    return isFinished ? "finished" : "saved";
  });
}
