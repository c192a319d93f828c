import { SignedOutError } from "../auth/errors.js";
import { readUserId } from "../log/account-data.js";
import { readOutbox } from "../log/echoes.js";
import { readRoomLog } from "../log/room-log.js";
import { MAX_RELATION_DEPTH, relationOf } from "../protocol/relations.js";
import type { Database } from "../reactive/database.js";
import { memoize } from "../protocol/memoize.js";
import type { StoreContext } from "../stores/context.js";
import { History } from "../stores/timeline/history.js";
import { RoomQueue } from "./queue.js";

/** A lookup is short and not retried, since the user's message does not show until it ends. */
const LOOKUP = { retries: 0, timeout: 5000 };

/** By room, a promise that resolves when the last waiting call has ended. */
const lastCallsOf = new WeakMap<Database, Map<string, Promise<void>>>();

/**
 * Changes a room's outbox once the events that the change depends on, `targets`, are stored, if the server can be
 * asked for them, and once `prepared` has resolved. Later calls for the room wait behind it, so that they still take
 * effect in the order they were made.
 */
export function inOrder<T>(
  context: StoreContext,
  roomId: string,
  targets: readonly unknown[],
  work: (queue: RoomQueue) => Promise<T>,
  prepared?: Promise<unknown>,
): Promise<T> {
  const lastCalls = memoize(lastCallsOf, context.database, () => new Map<string, Promise<void>>());
  const previous = lastCalls.get(roomId);
  const ids = targets.filter((target): target is string => typeof target === "string" && target.startsWith("$"));
  const { database } = context;
  if (!previous && !prepared && ids.length === 0) return RoomQueue.change(database, roomId, work);

  const waits = [previous, prepared, ...ids.map((id) => lookUp(context, roomId, id))];
  const result = Promise.all([database.read(readUserId), ...waits]).then(([me]) =>
    RoomQueue.change(database, roomId, (queue) => {
      // Someone else may have signed in during the wait.
      if (queue.me !== me) throw new SignedOutError();
      return work(queue);
    }),
  );
  const leave = (): void => void (lastCalls.get(roomId) === last && lastCalls.delete(roomId));
  const last = Promise.allSettled([previous, result]).then(leave);
  lastCalls.set(roomId, last);
  return result;
}

/** Fetches an event and those that it relates to, where they are missing. Failing that, we go by what is stored. */
async function lookUp(context: StoreContext, roomId: string, eventId: string): Promise<void> {
  const firstMissing = (): Promise<string | undefined> =>
    context.database.read(async (reader) => {
      const [log, outbox] = await Promise.all([readRoomLog(reader, roomId), readOutbox(reader, roomId)]);
      let id: string | undefined = eventId;
      for (let hops = 0; id !== undefined && hops < MAX_RELATION_DEPTH; hops++) {
        if (outbox.some((entry) => entry.eventId === id)) break;
        const event = await log.find(id);
        if (!event) return id;
        const relation = relationOf(event);
        id = relation?.type === "m.thread" ? undefined : relation?.target;
      }
      return undefined;
    });
  const tried = new Set<string>();
  for (let id = await firstMissing(); id !== undefined && !tried.has(id); id = await firstMissing()) {
    if (context.sync$.get().status === "offline") return;
    tried.add(id);
    await new History(context, roomId).fetchEvent(id, LOOKUP).catch(() => undefined);
  }
}
