import { useSyncExternalStore } from "react";

/** What is open. It is in the address, so that a reload and the back button both work. */
export interface Route {
  room?: string;
  /** The panel beside the room, or `search`. */
  panel?: string;
  /** The root of the open thread. */
  thread?: string;
  /** The event to show, in the thread if one is open. */
  event?: string;
}

export function hrefTo(route: Route): string {
  return `#${new URLSearchParams(Object.entries(route).filter(([, value]) => value !== undefined))}`;
}

export function goTo(route: Route): void {
  location.hash = hrefTo(route);
}

export function useRoute(): Route {
  const hash = useSyncExternalStore(onHashChange, () => location.hash);
  return Object.fromEntries(new URLSearchParams(hash.slice(1)));
}

function onHashChange(listener: () => void): () => void {
  addEventListener("hashchange", listener);
  return () => removeEventListener("hashchange", listener);
}
