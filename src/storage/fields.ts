import * as z from "zod/mini";
import type { Content } from "../protocol/events.js";
import { isObject } from "../protocol/json.js";

export const MEMBERSHIPS = ["join", "invite", "knock", "leave", "ban"] as const;

// Plain guards, for the items of large collections, where a schema for each item would take too long.

export const isString = (value: unknown): value is string => typeof value === "string";
export const isNumber = (value: unknown): value is number => typeof value === "number";
export const isBoolean = (value: unknown): value is boolean => typeof value === "boolean";
export const isOptionalString = (value: unknown): boolean => value === undefined || isString(value);
export const isOptionalNumber = (value: unknown): boolean => value === undefined || isNumber(value);

// Schemas for fields that many records have. Each is built once, since building a schema takes time and memory.

export const string = z.string();
export const boolean = z.boolean();
/** `z.number()` rejects `Infinity`, which earlier formats stored for a server's `1e999`. That is not damage. */
export const number = z.custom<number>(isNumber);
export const content = z.custom<Content>(isObject);

export const optionalString = z.optional(string);
export const optionalBoolean = z.optional(boolean);
export const optionalNumber = z.optional(number);

/** For an array that can be long. `z.array` would allocate for each item, and build a copy. */
export function largeArray<T>(isItem: (item: unknown) => item is T): z.ZodMiniCustom<T[], T[]> {
  return z.custom<T[]>((value) => Array.isArray(value) && value.every(isItem));
}

/** For a `Map` by string. Unlike `z.map`, it builds no copy. */
export function mapOf<T>(isValue: (value: unknown) => value is T): z.ZodMiniCustom<Map<string, T>, Map<string, T>> {
  return z.custom<Map<string, T>>((value) => value instanceof Map && [...value.values()].every(isValue));
}
