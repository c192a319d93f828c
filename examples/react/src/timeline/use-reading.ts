import { markRead, readState$, type TimelineItem } from "matrix-stores";
import { useStore, useSyncStatus } from "matrix-stores/react";
import { useEffect, useState, useSyncExternalStore } from "react";
import { useConversation } from "../room/conversation-context.js";
import { isTarget } from "./rows.js";

/**
 * Marks the conversation as read while its end is in view. Returns the key or ID of the last event that had been
 * read when the user came to it: the stored marker moves on at once, but the line on the screen should stay.
 */
export function useReading(items: readonly TimelineItem[], isFollowing: boolean, initial?: string): string | undefined {
  const { room, thread = "main" } = useConversation();
  const isOnline = useSyncStatus().status === "live";
  const isVisible = useSyncExternalStore(onVisibilityChange, () => !document.hidden);
  const isReading = isFollowing && isOnline && isVisible;
  const newest = items.findLast((item) => item.kind === "event" && item.sendState === "confirmed")?.key;
  const { main, threads, fullyRead } = useStore(readState$(room));
  // An edit can notify without making an item.
  const unread = [main, ...threads].find(({ id }) => id === thread)?.notificationCount;
  const [isCaughtUp, setCaughtUp] = useState(false);
  const [lastRead, setLastRead] = useState(initial);

  useEffect(() => {
    if (!isReading || newest === undefined) return setCaughtUp(false);
    let isCurrent = true;
    markRead(room, { thread }).then(() => isCurrent && setCaughtUp(true), console.warn);
    return () => void (isCurrent = false);
  }, [room, thread, isReading, newest, unread]);

  const marker = items.findIndex((item) => item.kind === "read-marker");
  // After a long absence, the marker is further back than what has been loaded.
  const isFurtherBack =
    thread === "main" && unread && newest && fullyRead && !items.some((item) => isTarget(item, fullyRead));
  const current = marker > 0 ? items[marker - 1]?.key : isFurtherBack ? fullyRead : undefined;
  if (current !== undefined && current !== lastRead && !isCaughtUp) setLastRead(current);
  return lastRead;
}

function onVisibilityChange(listener: () => void): () => void {
  document.addEventListener("visibilitychange", listener);
  return () => document.removeEventListener("visibilitychange", listener);
}
