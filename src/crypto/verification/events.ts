import type { RoomEvent } from "../../protocol/events.js";

export const REQUEST = "m.key.verification.request";

export function isVerificationEvent({ type, content }: Pick<RoomEvent, "type" | "content">): boolean {
  return type.startsWith("m.key.verification.") || (type === "m.room.message" && content.msgtype === REQUEST);
}
