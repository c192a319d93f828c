import type { EventItem, TimelineItem } from "matrix-stores";
import { postReceipt } from "matrix-stores/api";
import { useClient, useStore } from "matrix-stores/react";
import { useEffect, useSyncExternalStore } from "react";

/** Marks the newest event as read while the page is in view, which is what clears a room's unread count. */
export function useReadReceipt(roomId: string, items: readonly TimelineItem[]): void {
  const client = useClient();
  const live = useStore(client.sync$).status === "live";
  const visible = useSyncExternalStore(onVisibilityChange, () => !document.hidden);
  const eventId = items.findLast(isConfirmed)?.eventId;

  useEffect(() => {
    if (!eventId || !live || !visible) return;
    const receipt = postReceipt({ roomId, eventId, receiptType: "m.read" });
    const subscription = client.request$(receipt).subscribe({ error: console.warn });
    return () => subscription.unsubscribe();
  }, [client, roomId, eventId, live, visible]);
}

function isConfirmed(item: TimelineItem): item is EventItem {
  return item.kind === "event" && item.sendState === "confirmed";
}

function onVisibilityChange(listener: () => void): () => void {
  document.addEventListener("visibilitychange", listener);
  return () => document.removeEventListener("visibilitychange", listener);
}
