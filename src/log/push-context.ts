import { membershipOf, type Content } from "../protocol/events.js";
import { stringAt } from "../protocol/json.js";
import { PUSH_RULES, type PushContext } from "../protocol/push-rules.js";
import type { RoomRecord } from "../storage/records.js";
import type { Reader } from "../storage/transaction.js";
import { readUserId } from "./account-data.js";
import { MEMBER, powerIn, stateEvent, stateEvents, type RoomState, type State } from "./room-state.js";

/** `rules` is the content of `m.push_rules`. */
export function pushContextOf(
  rules: Content | undefined,
  userId: string,
  room: Pick<RoomRecord, "id" | "joinedCount">,
  state: State,
): PushContext {
  return {
    rules,
    roomId: room.id,
    userId,
    displayName: stringAt(stateEvent(state, MEMBER, userId), "content", "displayname"),
    memberCount:
      room.joinedCount ?? stateEvents(state, MEMBER).filter((member) => membershipOf(member) === "join").length,
    power: powerIn(state),
  };
}

export async function readPushContext(
  reader: Reader,
  room: Pick<RoomRecord, "id" | "joinedCount">,
  state: RoomState,
): Promise<PushContext> {
  const [userId, rules] = await Promise.all([readUserId(reader), reader.get("accountData", PUSH_RULES)]);
  return state.select((loaded) => pushContextOf(rules, userId, room, loaded));
}
