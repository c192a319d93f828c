import { MOST_HOPS, relationOf } from "../protocol/relations.js";
import type { Room } from "../room.js";
import { keptFor, runtimeOf, type Runtime } from "../runtime.js";
import { readOutbox } from "../stores/echoes.js";
import { readRoomLog } from "../stores/log/room-log.js";
import { History } from "../stores/timeline/history.js";
import { RoomQueue } from "./queue.js";

/** The user is waiting to see what they wrote. */
const LOOKUP = { retries: 0, timeout: 5000 };

/**
 * Changes a room's outbox once the events that the change depends on, `targets`, are stored, if the server can be
 * asked for them. Later calls for the room wait behind it, so that they still take effect in the order they were made.
 */
export function inTurn<T>(room: Room, targets: readonly unknown[], work: (queue: RoomQueue) => Promise<T>): Promise<T> {
  const runtime = runtimeOf(room);
  const line = keptFor<{ last?: Promise<void> }>(room, ["in-turn", room.id], () => ({}));
  const ids = targets.filter((target): target is string => typeof target === "string" && target.startsWith("$"));
  const change = (): Promise<T> => RoomQueue.change(runtime.database, room.id, work);
  if (!line.last && ids.length === 0) return change();

  const result = Promise.all([line.last, ...ids.map((id) => lookUp(runtime, room.id, id))]).then(change);
  const leave = (): void => void (line.last === last && delete line.last);
  const last = (line.last = Promise.allSettled([line.last, result]).then(leave));
  return result;
}

/** Fetches an event and those that it relates to, where they are missing. Failing that, we go by what is stored. */
async function lookUp(runtime: Runtime, roomId: string, eventId: string): Promise<void> {
  const firstMissing = (): Promise<string | undefined> =>
    runtime.database.read(async (reader) => {
      const [log, outbox] = await Promise.all([readRoomLog(reader, roomId), readOutbox(reader, roomId)]);
      let id: string | undefined = eventId;
      for (let hops = 0; id !== undefined && hops < MOST_HOPS; hops++) {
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
    if (runtime.sync$.get().status === "offline") return;
    tried.add(id);
    await new History(runtime, roomId).fetchEvent(id, LOOKUP).catch(() => undefined);
  }
}
