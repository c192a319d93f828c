import type { RoomEvent } from "./events.js";
import { stringAt } from "./json.js";

/** Tells our transaction IDs from ones an app made up, which need not be unique in a room. */
const KEY_PREFIX = "ms-";

export function randomId(): string {
  // randomUUID is missing on pages that are not served securely.
  return Array.from(crypto.getRandomValues(new Uint8Array(12)), (byte) => byte.toString(16).padStart(2, "0")).join("");
}

/** A new item key, which is also the transaction ID that the event is sent under. */
export function newKey(): string {
  return KEY_PREFIX + randomId();
}

export function isKey(target: string): boolean {
  return target.startsWith(KEY_PREFIX);
}

/** Stored keys put a NUL after the room ID, which the spec forbids inside one. The rest is opaque. */
export function isStorableRoomId(id: unknown): boolean {
  return typeof id === "string" && /^![^\0]+$/.test(id);
}

export function keyOf(event: RoomEvent): string {
  const transactionId = stringAt(event.unsigned, "transaction_id");
  return transactionId !== undefined && isKey(transactionId) ? transactionId : event.event_id;
}

/** Reads an `mxc://` URI. Any other URL is dropped, since it would reveal each viewer's IP address to the sender. */
export function mxcAt(value: unknown, ...keys: readonly string[]): string | undefined {
  const url = stringAt(value, ...keys);
  return url?.startsWith("mxc://") ? url : undefined;
}

/** The parts go into a path, so they must be exactly what the spec's grammar allows. */
export function parseMxc(uri: string | undefined): { serverName: string; mediaId: string } | undefined {
  const [, serverName, mediaId] =
    /^mxc:\/\/((?:\[[\da-f:.]+\]|[\da-z][\da-z.-]*)(?::\d+)?)\/([\w-]+)$/i.exec(uri ?? "") ?? [];
  return serverName && mediaId ? { serverName, mediaId } : undefined;
}
