import { isMemberEvent, membershipOf } from "../protocol/events.js";
import type { Writer } from "../storage/transaction.js";
import { readUserId } from "./account-data.js";
import { hasWholeState } from "./membership.js";
import type { RoomUpdate } from "./room-update.js";

const PREFIX = "forgotten/";

/** For a room that is deleted before sync has shown the user leaving it. What sync has yet to bring would restore it. */
export function noteForgotten(writer: Writer, roomId: string): void {
  writer.put("encryption", PREFIX + roomId, { roomId });
}

/** Leaves out the updates that are from before the room was forgotten. */
export async function sinceForgotten(
  writer: Writer,
  roomId: string,
  updates: readonly RoomUpdate[],
): Promise<readonly RoomUpdate[]> {
  if ((await writer.get("rooms", roomId)) || !(await writer.get("encryption", PREFIX + roomId))) return updates;
  const me = await readUserId(writer);
  const entry = updates.findIndex((update) => isEntry(update, me));
  if (entry >= 0 || updates.some(({ section }) => section === "leave")) writer.delete("encryption", PREFIX + roomId);
  return entry < 0 ? [] : updates.slice(entry);
}

function isEntry(update: RoomUpdate, me: string): boolean {
  if (update.section !== "join") return update.section !== "leave";
  const joins = update.timeline.events.some((event) => isMemberEvent(event, me) && membershipOf(event) === "join");
  return joins || hasWholeState(update);
}
