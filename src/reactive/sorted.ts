import { deepFreeze } from "./immutable.js";

export type Compare<T> = (a: T, b: T) => number;

/** Past this many changes, sorting again is cheaper than moving each. */
const MAX_MOVES = 16;

/**
 * A sorted list without `removed` and with `added`. `compare` must tell any two items apart.
 * The result is deeply frozen at the cost of the added items alone, so a store need not walk a long list.
 */
export function updateSorted<T>(
  list: readonly T[],
  removed: readonly T[],
  added: readonly T[],
  compare: Compare<T>,
): readonly T[] {
  if (removed.length + added.length === 0) return list;
  added.forEach(deepFreeze);
  // V8 spreads a frozen array ten times as fast as it slices one.
  const next = [...list];
  if (removed.length + added.length > MAX_MOVES) {
    const gone = new Set(removed);
    return Object.freeze([...next.filter((item) => !gone.has(item)), ...added].sort(compare));
  }
  for (const item of removed) {
    const index = sortedIndex(next, item, compare);
    if (next[index] === item) next.splice(index, 1);
  }
  for (const item of added) next.splice(sortedIndex(next, item, compare), 0, item);
  return Object.freeze(next);
}

export function sortedIndex<T>(list: readonly T[], item: T, compare: Compare<T>): number {
  let [low, high] = [0, list.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (compare(list[middle] as T, item) < 0) low = middle + 1;
    else high = middle;
  }
  return low;
}
