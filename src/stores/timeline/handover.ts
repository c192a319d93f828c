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
  const start = window.items.findIndex(({ key }) => key === other.items[seam]?.key);
  // A send whose echo is in a gap comes last in a provisional room, and at that gap in a stored one.
  const moved = new Set(other.items.slice(seam).flatMap(({ kind, key }) => (kind === "event" ? key : [])));
  const newer = window.items.filter(({ key }, index) => index >= start || moved.has(key));
  const taken = new Set(newer.map(({ key }) => key));
  return { ...window, items: [...other.items.slice(0, seam).filter(({ key }) => !taken.has(key)), ...newer] };
}
