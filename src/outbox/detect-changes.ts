import { MEMBER } from "../log/room-state.js";
import { checkCall, type Call } from "../protocol/call.js";
import { arrayAt, at, compact, objectAt, stringAt } from "../protocol/json.js";
import type { StoreContext } from "../stores/context.js";
import { DEVICES, ENCRYPTION_STATE, withPendingChange, type Change } from "./pending-changes.js";

const MEMBERSHIPS = new Map([
  ["invite", "invite"],
  ["kick", "leave"],
  ["ban", "ban"],
  ["unban", "leave"],
]);

/** Whether state of this type decides if messages are encrypted, or who gets their keys. */
export function decidesReaders(type: string): boolean {
  return [ENCRYPTION_STATE, MEMBER, "m.room.history_visibility"].includes(type);
}

/** What a call changes about who can read our messages. The endpoint decides, so a raw `client.request` counts too. */
function changeOfCall(call: Call<unknown>): Change | undefined {
  const { method, path, body } = checkCall(call);
  if (method === "GET" || !path.startsWith("/_matrix/client/")) return undefined;
  const [resource, id = "", action = "", type = "", stateKey = ""] = path.split("/").slice(4).map(decode);
  const join = { type: MEMBER, expected: { membership: "join" } };
  // A server can encrypt a new room unasked, so unless we ask for it, only the server knows.
  const newRoom = { type: ENCRYPTION_STATE, stateKey: "" };

  if (resource === "createRoom") {
    const isEncrypted = arrayAt(body, "initial_state").some((event) => at(event, "type") === ENCRYPTION_STATE);
    return isEncrypted ? { ...newRoom, expected: {} } : newRoom;
  }
  if (resource === "join") return id.startsWith("!") ? { ...join, roomId: id } : join;
  if (
    resource === "delete_devices" ||
    (resource === "devices" && method === "DELETE") ||
    path.endsWith("/account/password")
  )
    return { type: DEVICES, stateKey: "" };
  if (resource !== "rooms") return undefined;
  if (action === "upgrade") return newRoom;
  if (action === "join") return { ...join, roomId: id };
  if (action === "state")
    return decidesReaders(type) ? compact({ roomId: id, type, stateKey, expected: objectAt(body) }) : undefined;
  const [membership, userId] = [MEMBERSHIPS.get(action), stringAt(body, "user_id")];
  if (membership === undefined) return undefined;
  // An invite by e-mail address names no user.
  return compact({ roomId: id, type: MEMBER, stateKey: userId ?? "", expected: userId ? { membership } : undefined });
}

function decode(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}

/** Runs `send`. If the call changes who can read our messages, it is first stored as a pending change. */
export async function trackingChanges<T>(
  context: Pick<StoreContext, "database" | "report">,
  call: Call<T>,
  signal: AbortSignal | undefined,
  send: () => Promise<T>,
): Promise<T> {
  const change = signal?.aborted ? undefined : changeOfCall(call);
  return change ? withPendingChange(context, change, send) : send();
}
