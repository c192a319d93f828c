import * as api from "../../api/index.js";
import type { Client, Room } from "../../client/handles.js";
import { checkClient, runtimeOf } from "../../client/runtime.js";
import { checkEventId, checkUserId } from "../../protocol/identifier-grammar.js";
import type { ActionOptions } from "../wait-for-sync.js";

export interface ReportOptions extends ActionOptions {
  /** For the administrators of the user's own server. */
  readonly reason?: string;
}

/** The user must be in the room. */
export async function reportEvent(room: Room, eventId: string, { reason, signal }: ReportOptions = {}): Promise<void> {
  const call = api.reportEvent({ roomId: room.id, eventId: checkEventId(eventId), body: { reason } });
  await runtimeOf(room).request(call, { signal });
}

/** The user need not be in it, so an invite can be reported. */
export async function reportRoom(room: Room, { reason = "", signal }: ReportOptions = {}): Promise<void> {
  await runtimeOf(room).request(api.reportRoom({ roomId: room.id, body: { reason } }), { signal });
}

export async function reportUser(
  client: Client,
  userId: string,
  { reason = "", signal }: ReportOptions = {},
): Promise<void> {
  checkClient(client);
  await client.request(api.reportUser({ userId: checkUserId(userId), body: { reason } }), { signal });
}
