import { getOneRoomEvent } from "../api/index.js";
import { readRoomLog } from "../log/room-log.js";
import { isRoomEvent, type RoomEvent } from "../protocol/events.js";
import { objectAt } from "../protocol/json.js";
import { MAX_RELATION_DEPTH, relationOf, threadOf } from "../protocol/relations.js";
import type { OutboxEntry } from "../storage/records.js";
import type { StoreContext } from "../stores/context.js";
import { isWithheld } from "../stores/timeline/history.js";

/** An entry queued offline may name a reply as its thread's root. If so, this gives its content with the real root. */
export async function withCorrectThreadRoot(
  { database, request }: Pick<StoreContext, "database" | "request">,
  { roomId, content }: OutboxEntry,
  signal: AbortSignal,
): Promise<OutboxEntry["content"] | undefined> {
  const find = async (eventId: string): Promise<RoomEvent | undefined> => {
    const event =
      (await database.read(async (reader) => (await readRoomLog(reader, roomId)).find(eventId))) ??
      (await request(getOneRoomEvent({ roomId, eventId }), { signal, retries: 0 }).catch((error: unknown) => {
        if (!isWithheld(error)) throw error;
      }));
    return isRoomEvent(event) ? event : undefined;
  };
  const given = threadOf({ content });
  let root = given;
  for (let hops = 0; root !== undefined && hops < MAX_RELATION_DEPTH; hops++) {
    const event = await find(root);
    const relation = event && relationOf(event);
    root = relation?.target ?? root;
    if (!relation || relation.type === "m.thread") break;
  }
  if (root === given) return undefined;
  return { ...content, "m.relates_to": { ...objectAt(content, "m.relates_to"), event_id: root } };
}
