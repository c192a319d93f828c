import { membershipOf } from "../protocol/events.js";
import { stringAt } from "../protocol/json.js";
import { PUSH_RULES, type PushContext } from "../protocol/push-rules.js";
import type { RoomRecord } from "../storage/records.js";
import type { Reader } from "../storage/transaction.js";
import { readUserId } from "./account-data.js";
import { MEMBER, type RoomState } from "./room-state.js";

/** It awaits only `reader`, and takes the room as given, so it also serves inside a write that has yet to save it. */
export async function readPushContext(
  reader: Reader,
  room: Pick<RoomRecord, "id" | "joinedCount">,
  state: RoomState,
): Promise<PushContext> {
  const userId = await readUserId(reader);
  return {
    rules: await reader.get("accountData", PUSH_RULES),
    roomId: room.id,
    userId,
    displayName: stringAt(await state.event(MEMBER, userId), "content", "displayname"),
    memberCount:
      room.joinedCount ?? (await state.events(MEMBER)).filter((member) => membershipOf(member) === "join").length,
    power: await state.power(),
  };
}
