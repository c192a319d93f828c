import { stringAt } from "./json.js";

/** From the content of `m.room.tombstone`. */
export function successorIn(content: unknown): string | undefined {
  return roomIdAt(content, "replacement_room");
}

/** From the content of `m.room.create`. */
export function predecessorIn(content: unknown): string | undefined {
  return roomIdAt(content, "predecessor", "room_id");
}

/** Reads a room ID, if it is one that `client.room()` would accept. */
function roomIdAt(content: unknown, ...keys: readonly string[]): string | undefined {
  return /^![^\0]+$/.exec(stringAt(content, ...keys) ?? "")?.[0];
}

/** The rooms that `next` leads to, nearest first, up to the first repeat. `start` is last if they lead back to it. */
export function follow(start: string, next: (roomId: string) => string | undefined): string[] {
  const seen = new Set<string>();
  for (let id = next(start); id !== undefined && !seen.has(id); id = next(id)) seen.add(id);
  return [...seen];
}
