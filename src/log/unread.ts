import type { RoomRecord, UnreadCounts } from "../storage/records.js";

export const NO_COUNTS: UnreadCounts = { notificationCount: 0, highlightCount: 0 };

/** The server's counts by thread, with the highlights added that encryption hides from it. */
export function unreadIn(
  room: Pick<RoomRecord, "unread" | "membership" | "mentions"> | undefined,
): ReadonlyMap<string, UnreadCounts> {
  const unread = new Map(room?.unread);
  for (const { thread } of (room?.membership === "join" && room.mentions) || []) {
    const counts = unread.get(thread) ?? NO_COUNTS;
    const highlightCount = counts.highlightCount + 1;
    unread.set(thread, { highlightCount, notificationCount: Math.max(counts.notificationCount, highlightCount) });
  }
  return unread;
}
