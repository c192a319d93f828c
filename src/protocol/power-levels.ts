import type { StateEvent } from "./events.js";
import { at, stringAt, stringsAt } from "./json.js";
import { roomVersionOf } from "./room-version.js";

/** The two state events that decide who may do what. */
export interface PowerState {
  readonly create: StateEvent | undefined;
  readonly levels: StateEvent | undefined;
}

/** A level from `m.room.power_levels`. Strings count before room version 10, and floats before version 6. */
export function levelAt({ create, levels }: PowerState, ...keys: readonly string[]): number | undefined {
  const value = at(levels?.content, ...keys);
  const version = roomVersionOf(create) ?? 1;
  if (typeof value === "string") return version < 10 && /^[+-]?\d+$/.test(value.trim()) ? Number(value) : undefined;
  if (typeof value !== "number") return undefined;
  return Number.isInteger(value) || version < 6 ? Math.trunc(value) : undefined;
}

/** From room version 12, creators have `Infinity`. */
export function powerLevelOf(state: PowerState, userId: string): number {
  const { create, levels } = state;
  const version = roomVersionOf(create) ?? 1;
  const creator = version >= 11 ? create?.sender : (stringAt(create?.content, "creator") ?? create?.sender);
  if (version >= 12 && (userId === creator || stringsAt(create?.content, "additional_creators").includes(userId))) {
    return Infinity;
  }
  if (!levels) return userId === creator ? 100 : 0;
  return levelAt(state, "users", userId) ?? levelAt(state, "users_default") ?? 0;
}
