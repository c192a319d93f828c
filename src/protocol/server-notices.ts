import type { Content } from "./events.js";
import { at } from "./json.js";

export const SERVER_NOTICE_TAG = "m.server_notice";

export function isServerNotice(event: unknown): boolean {
  return at(event, "type") === "m.room.message" && at(event, "content", "msgtype") === "m.server_notice";
}

/**
 * Whether a room's account data tags it as the server notices room. Anyone can send what looks like a notice, so one
 * counts in no other room.
 */
export function isNoticeRoom(accountData: ReadonlyMap<string, Content> | undefined): boolean {
  return at(accountData?.get("m.tag"), "tags", SERVER_NOTICE_TAG) !== undefined;
}
