import type { Content } from "../protocol/events.js";
import { entriesAt } from "../protocol/json.js";
import { SINGLETON_KEY } from "../storage/records.js";
import type { Reader } from "../storage/transaction.js";

export const DIRECT = "m.direct";
export const IGNORED_USERS = "m.ignored_user_list";

export function directRoomsIn(content: Content | undefined): Set<string> {
  return new Set(Object.values(content ?? {}).flatMap((rooms) => (Array.isArray(rooms) ? rooms.map(String) : [])));
}

/** The users with whom `m.direct` says that a room is a direct chat. */
export function partnersIn(content: Content | undefined, roomId: string): string[] {
  return entriesAt(content).flatMap(([userId, rooms]) =>
    Array.isArray(rooms) && rooms.includes(roomId) ? userId : [],
  );
}

export function ignoredUsersIn(content: Content | undefined): Set<string> {
  return new Set(entriesAt(content, "ignored_users").map(([userId]) => userId));
}

export async function readIgnoredUsers(reader: Reader): Promise<Set<string>> {
  return ignoredUsersIn(await reader.get("accountData", IGNORED_USERS));
}

/** The user that the stored data belongs to, or an empty string when signed out. */
export async function readUserId(reader: Reader): Promise<string> {
  return (await reader.get("session", SINGLETON_KEY))?.session.userId ?? "";
}
