import type { Content } from "../protocol/events.js";
import { entriesAt } from "../protocol/json.js";
import { SINGLETON_KEY } from "../storage/records.js";
import type { Reader } from "../storage/transaction.js";
import { IgnoredUsers } from "./ignored-users.js";

export const DIRECT = "m.direct";
export const IGNORED_USERS = "m.ignored_user_list";
/** What the user's policy lists ban. It is worked out on this device, and is never sent. */
export const BANS = "matrix-stores.bans";

export function directRoomsIn(content: Content | undefined): Set<string> {
  return new Set(Object.values(content ?? {}).flatMap((rooms) => (Array.isArray(rooms) ? rooms.map(String) : [])));
}

/** The users with whom `m.direct` says that a room is a direct chat. */
export function partnersIn(content: Content | undefined, roomId: string): string[] {
  return entriesAt(content).flatMap(([userId, rooms]) =>
    Array.isArray(rooms) && rooms.includes(roomId) ? userId : [],
  );
}

export async function readIgnoredUsers(reader: Reader): Promise<IgnoredUsers> {
  const [list, bans] = await Promise.all([IGNORED_USERS, BANS].map((type) => reader.get("accountData", type)));
  return new IgnoredUsers(list, bans);
}

/** The user that the stored data belongs to, or an empty string when signed out. */
export async function readUserId(reader: Reader): Promise<string> {
  return (await reader.get("session", SINGLETON_KEY))?.session.userId ?? "";
}
