import { useSyncExternalStore } from "react";

// The open room is in the address, so that a reload and the back button both work.

export function roomHref(roomId: string): string {
  return `#${new URLSearchParams({ room: roomId })}`;
}

export function useOpenRoomId(): string | null {
  return useSyncExternalStore(onHashChange, () => new URLSearchParams(location.hash.slice(1)).get("room"));
}

function onHashChange(listener: () => void): () => void {
  addEventListener("hashchange", listener);
  return () => removeEventListener("hashchange", listener);
}
