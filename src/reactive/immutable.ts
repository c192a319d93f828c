import { freeze } from "immer";
import { at, isEqual, isPlain } from "../protocol/json.js";

/**
 * Freezes a value that a store or stream is about to hand out. It works in place, so copy an app's object first.
 *
 * immer stops at an object that is frozen already, so only the new parts of a value are walked. It leaves functions and
 * class instances, such as an `Error` or a `Blob`, as they are.
 */
export function deepFreeze<T>(value: T): T {
  return freeze(value, true);
}

/** Structural sharing: `next`, made of `previous` wherever the two are equal. List items are matched by `key` or `id`. */
export function shareStructure<T>(previous: unknown, next: T): T {
  if (isEqual(previous, next)) return previous as T;
  if (Array.isArray(previous) && Array.isArray(next)) {
    const before = new Map<unknown, unknown>(previous.map((item, index) => [identityOf(item) ?? index, item]));
    return next.map((item: unknown, index) => shareStructure(before.get(identityOf(item) ?? index), item)) as T;
  }
  if (!isPlain(previous) || !isPlain(next)) return next;
  return Object.fromEntries(
    Object.entries(next).map(([key, item]) => [key, shareStructure(at(previous, key), item)]),
  ) as T;
}

function identityOf(item: unknown): unknown {
  return isPlain(item) ? (item.key ?? item.id) : undefined;
}
