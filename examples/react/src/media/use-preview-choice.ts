import { useSyncExternalStore } from "react";

/**
 * Whether the user wants link previews in an encrypted room. It is kept in the browser, since the homeserver could
 * write account data, and so turn them on to learn the links.
 */
export function usePreviewChoice(userId: string, roomId: string): [isOn: boolean, choose: (isOn: boolean) => void] {
  const key = `link-previews ${userId} ${roomId}`;
  function choose(isOn: boolean): void {
    if (isOn) localStorage.setItem(key, "on");
    else localStorage.removeItem(key);
    // The browser tells only the other tabs.
    dispatchEvent(new StorageEvent("storage", { key }));
  }
  return [useSyncExternalStore(onStorage, () => localStorage.getItem(key) === "on"), choose];
}

function onStorage(listener: () => void): () => void {
  addEventListener("storage", listener);
  return () => removeEventListener("storage", listener);
}
