import { getRelatingEventsWithRelType } from "../../api/index.js";
import type { Room } from "../../client/handles.js";
import { runtimeOf } from "../../client/runtime.js";
import { isTransient } from "../../http/errors.js";
import { readRoomLog } from "../../log/room-log.js";
import type { Content } from "../../protocol/events.js";
import { isKey } from "../../protocol/identifiers.js";
import { arrayAt, compact, stringAt } from "../../protocol/json.js";
import { shownContent } from "../../protocol/relations.js";
import { History } from "../../stores/timeline/history.js";
import { readRelations } from "../../stores/timeline/item-context.js";

export interface Revision {
  /** Missing while the edit is unsent. */
  readonly eventId?: string;
  readonly timestamp: number;
  readonly content: Content;
}

const PAGE_SIZE = 100;
const MAX_PAGES = 5;

/**
 * A message as first sent, then after each valid edit: up to the newest 500. Offline, it is those that are stored.
 * `target` is an event ID, or the key of a confirmed item.
 */
export async function editHistory(
  room: Room,
  target: string,
  { signal }: { signal?: AbortSignal } = {},
): Promise<Revision[]> {
  const runtime = runtimeOf(room);
  const history = new History(runtime, room.id, signal);
  // The item of the user's own message has a key that the server does not know.
  const stored = await runtime.database.read(async (reader) => (await readRoomLog(reader, room.id)).find(target));
  const eventId = stored?.event_id ?? target;
  if (!stored) await history.fetchEvent(eventId);
  try {
    let from: string | undefined;
    for (let pages = 0; pages === 0 || (from !== undefined && pages < MAX_PAGES); pages++) {
      const call = getRelatingEventsWithRelType({
        roomId: room.id,
        eventId,
        relType: "m.replace",
        from,
        limit: PAGE_SIZE,
      });
      const page = await runtime.request(call, { signal });
      await history.storeLoose(arrayAt(page, "chunk"));
      from = stringAt(page, "next_batch");
    }
  } catch (error) {
    if (!isTransient(error)) throw error;
  }
  // Offline, nothing was fetched, and the edits that sync stored may not be decrypted yet.
  if (await runtime.database.read((reader) => reader.get("undecrypted", room.id))) await runtime.decrypted(signal);
  const { relations } = await runtime.database.read((reader) => readRelations(reader, room.id, [eventId]));
  const original = relations.get(eventId);
  if (!original) throw new Error(`${eventId} cannot be read in ${room.id}.`);
  return [undefined, ...relations.editsOf(original)].map((edit) => {
    const { event_id: id, origin_server_ts: timestamp } = edit ?? original;
    return compact({ eventId: isKey(id) ? undefined : id, timestamp, content: shownContent(original, edit) });
  });
}
