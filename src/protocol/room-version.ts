import type { StateEvent } from "./events.js";
import { stringAt } from "./json.js";

/** A version that we do not know, such as an experimental one, is read by the newest rules that we do. */
const NEWEST = 12;

export function roomVersionOf(create: StateEvent | undefined): number | undefined {
  if (!create) return undefined;
  const version = stringAt(create.content, "room_version") ?? "1";
  return /^\d{1,9}$/.test(version) ? Number(version) : NEWEST;
}
