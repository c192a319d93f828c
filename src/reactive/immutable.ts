import { at, isEqual, isPlain } from "../protocol/json.js";
import { immer } from "./immer.js";

/**
 * Freezes a value that a store or stream is about to hand out. It works in place, so copy an app's object first.
 *
 * immer stops at an object that is frozen already, so only the new parts of a value are walked. It leaves functions and
 * class instances, such as an `Error` or a `Blob`, as they are.
 */
export function deepFreeze<T>(value: T): T {
  return immer.freeze(value, true);
}

/** Structural sharing: returns `next`, but made of the parts of `previous` wherever the two are equal. */
export function shareStructure<T>(previous: unknown, next: T): T {
  if (isEqual(previous, next)) return previous as T;
  if (Array.isArray(previous) && Array.isArray(next)) {
    // An item may have moved, so it is matched by its `key` or `id`, or else by its content, or else by its index.
    const before = new Map<unknown, unknown>(previous.map((item) => [idOf(item) ?? contentOf(item), item]));
    return next.map((item: unknown, index) => {
      const id = idOf(item);
      return shareStructure(id === undefined ? (before.get(contentOf(item)) ?? previous[index]) : before.get(id), item);
    }) as T;
  }
  if (!isPlain(previous) || !isPlain(next)) return next;
  return Object.fromEntries(
    Object.entries(next).map(([key, item]) => [key, shareStructure(at(previous, key), item)]),
  ) as T;
}

function idOf(item: unknown): unknown {
  return isPlain(item) ? (item.key ?? item.id) : undefined;
}

function contentOf(item: unknown): string | undefined {
  return typeof item === "object" ? JSON.stringify(item) : undefined;
}
