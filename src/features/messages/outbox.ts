import type { Room } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import { runtimeOf } from "../../client/runtime.js";
import type { ErrorRecord } from "../../http/errors.js";
import { putEntry, readOutbox, withReasons } from "../../log/echoes.js";
import { queueRedaction } from "../../outbox/compose.js";
import { RoomQueue } from "../../outbox/queue.js";
import type { Content } from "../../protocol/events.js";
import { compact } from "../../protocol/json.js";
import type { Store } from "../../reactive/store.js";
import { queryStore } from "../../stores/context.js";

export interface UnsentEvent {
  readonly key: string;
  readonly type: string;
  readonly content: Content;
  readonly sendState: "queued" | "sending" | "failed";
  readonly error?: ErrorRecord;
}

/** What the server has yet to accept, in order. Edits, reactions and redactions are here too, though they have no item. */
export function outbox$(room: Room): Store<readonly UnsentEvent[]> {
  return memoizeWeaklyFor(room, ["outbox", room.id], (runtime) =>
    queryStore<readonly UnsentEvent[]>(runtime, [], async (reader) =>
      withReasons(await readOutbox(reader, room.id)).flatMap(({ key, type, content, state, error }) =>
        state === "sent" ? [] : [compact({ key, type, content, sendState: state, error })],
      ),
    ),
  );
}

/** Queues a send that shows an `error` again, under the same transaction ID. Any other send is left as it is. */
export function retrySend(room: Room, key: string): Promise<void> {
  return RoomQueue.change(runtimeOf(room).database, room.id, async (queue) => {
    const entry = await queue.entry(key);
    if (entry?.error && entry.state !== "sending")
      putEntry(queue.writer, compact({ ...entry, state: "queued", error: undefined, isRetrying: undefined }));
  });
}

/** Takes a send back, and stops its upload. One that the server may already have is redacted instead. */
export async function discardSend(room: Room, key: string): Promise<void> {
  await RoomQueue.change(runtimeOf(room).database, room.id, async (queue) => {
    if (await queue.event(key)) await queueRedaction(queue, key);
  });
}
