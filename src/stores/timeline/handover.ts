import { hasMore, type Window } from "./window.js";

// Compares a stored room's window with the provisional one that it replaces.

/** A window around a link can stop short of the newest event that `other` shows. */
export function endsSooner(window: Window, other: Window): boolean {
  if (!hasMore(window, "newer")) return false;
  const last = other.items.findLast(({ kind }) => kind === "event");
  return !hasMore(other, "newer") || (!!last && !window.items.some(({ key }) => key === last.key));
}

/** How many of the events that `other` shows are not in `window`. The start of the log counts as one. */
export function shortfall(window: Window, other: Window): number {
  const keys = new Set(window.items.map(({ key }) => key));
  const lost = other.items.filter(({ kind, key }) => kind === "event" && !keys.has(key)).length;
  return lost + Number(hasMore(window, "older") && !hasMore(other, "older"));
}

/** `window`, after the older items of `other` that it lacks. It is `undefined` if the two do not meet. */
export function withOlderItems(window: Window, other: Window): Window | undefined {
  const keys = new Set(window.items.map(({ key }) => key));
  const lastLost = other.items.findLastIndex(({ kind, key }) => kind === "event" && !keys.has(key));
  const seam = other.items.findIndex(({ kind }, index) => index > lastLost && kind === "event");
  if (seam < 0) return undefined;
  const newer = window.items.slice(window.items.findIndex(({ key }) => key === other.items[seam]?.key));
  const taken = new Set(newer.map(({ key }) => key));
  return { ...window, items: [...other.items.slice(0, seam).filter(({ key }) => !taken.has(key)), ...newer] };
}
