import { isMemberEvent, membershipOf } from "../protocol/events.js";
import type { Writer } from "../storage/transaction.js";
import { hasWholeState } from "./reduce-room.js";
import type { RoomUpdate } from "./room-update.js";
import type { RoomWriter } from "./room-writer.js";

const PREFIX = "forgotten/";

/** For a room that is deleted before sync has shown the user leaving it. What sync has yet to bring would restore it. */
export function noteForgotten(writer: Writer, roomId: string): void {
  writer.put("encryption", PREFIX + roomId, { roomId });
}

/** Of the updates to a room that is not stored, those that are not from before it was forgotten. */
export async function sinceForgotten(
  { writer, room, me }: RoomWriter,
  updates: readonly RoomUpdate[],
): Promise<readonly RoomUpdate[]> {
  if (!(await writer.get("encryption", PREFIX + room.id))) return updates;
  const entry = updates.findIndex((update) => isEntry(update, me));
  if (entry >= 0 || updates.some(({ section }) => section === "leave")) writer.delete("encryption", PREFIX + room.id);
  return entry < 0 ? [] : updates.slice(entry);
}

function isEntry(update: RoomUpdate, me: string): boolean {
  if (update.section !== "join") return update.section !== "leave";
  const joins = update.timeline.events.some((event) => isMemberEvent(event, me) && membershipOf(event) === "join");
  return joins || hasWholeState(update);
}
