import type { Room } from "../../client/handles.js";
import { runtimeOf } from "../../client/runtime.js";
import { DIRECT } from "../../log/account-data.js";
import type { Content } from "../../protocol/events.js";
import { checkUserId } from "../../protocol/identifier-grammar.js";
import { arrayAt } from "../../protocol/json.js";
import { updateAccountData } from "../account/account-data.js";
import { waitForSync, type ActionOptions } from "../wait-for-sync.js";

/** Marks a room as a direct chat with `userId`, or with `undefined` as no direct chat. */
export async function setDirect(room: Room, userId: string | undefined, { signal }: ActionOptions = {}): Promise<void> {
  if (userId !== undefined) checkUserId(userId);
  const change = (current: Content): Content =>
    userId === undefined ? without(current, room.id) : withRoom(current, userId, room.id);
  await updateAccountData(runtimeOf(room).client(), DIRECT, change, { signal });
  await waitForSync(room.summary$, (summary) => !summary || summary.isDirect === (userId !== undefined), {
    handle: room,
    signal,
  });
}

export function withRoom(direct: Content, userId: string, roomId: string): Content {
  const rooms = arrayAt(direct, userId);
  return rooms.includes(roomId) ? direct : { ...direct, [userId]: [...rooms, roomId] };
}

/** Entries that we do not understand stay as they are. */
function without(direct: Content, roomId: string): Content {
  return Object.fromEntries(
    Object.entries(direct).flatMap(([userId, rooms]): [string, unknown][] => {
      if (!Array.isArray(rooms) || !rooms.includes(roomId)) return [[userId, rooms]];
      const rest = rooms.filter((id) => id !== roomId);
      return rest.length > 0 ? [[userId, rest]] : [];
    }),
  );
}
