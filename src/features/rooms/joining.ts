import { joinRoom as joinCall, knockRoom } from "../../api/index.js";
import type { Client, Room } from "../../client/handles.js";
import { checkClient, runtimeOf } from "../../client/runtime.js";
import { ConnectionError } from "../../http/errors.js";
import { readUserId } from "../../log/account-data.js";
import { MEMBER, readRoomState } from "../../log/room-state.js";
import type { Call } from "../../protocol/call.js";
import type { Membership } from "../../protocol/events.js";
import { isRoomId } from "../../protocol/identifier-grammar.js";
import { at } from "../../protocol/json.js";
import { roomAddress } from "../../protocol/links.js";
import { waitForSync } from "../wait-for-sync.js";
import { setDirect } from "./direct-rooms.js";
import type { MembershipOptions } from "./membership.js";

export interface JoinOptions extends MembershipOptions {
  /** Servers that are in the room, besides those that a link names. Without any, an ID may not be enough. */
  readonly via?: readonly string[];
}

/** `target` is a room ID, an alias, a `matrix.to` link or a `matrix:` URI. An invite to a direct chat is kept as one. */
export async function joinRoom(client: Client, target: string, options: JoinOptions = {}): Promise<Room> {
  checkClient(client);
  const { via, reason, signal } = options;
  const call = withServerName(joinCall({ ...roomAddress(target, via), body: { reason } }));
  // The invites are read first. An alias's room is known only from the answer, and by then sync may have replaced the
  // invite.
  const inviters = await directInviters(client);
  const room = await waitForRoom(client, await client.request(call, { signal }), ["join"], signal);
  const inviter = inviters.get(room.id);
  if (inviter !== undefined) await setDirect(room, inviter, { signal });
  return room;
}

export async function acceptInvite(room: Room, options?: JoinOptions): Promise<void> {
  await joinRoom(runtimeOf(room).client(), room.id, options);
}

/** Asks to be invited. `leave` takes the knock back. */
export async function knock(client: Client, target: string, { via, reason, signal }: JoinOptions = {}): Promise<Room> {
  checkClient(client);
  const call = withServerName(knockRoom({ ...roomAddress(target, via), body: { reason } }));
  return waitForRoom(client, await client.request(call, { signal }), ["knock", "invite", "join"], signal);
}

/** Servers from before Matrix 1.12 know `via` only as `server_name`. */
function withServerName<T>(call: Call<T>): Call<T> {
  return { ...call, query: { ...call.query, server_name: call.query?.via } };
}

/** The room that `answer` names, once the stores show one of `memberships` in it. */
export async function waitForRoom(
  client: Client,
  answer: unknown,
  memberships: readonly Membership[],
  signal: AbortSignal | undefined,
): Promise<Room> {
  const roomId = at(answer, "room_id");
  if (!isRoomId(roomId)) throw new ConnectionError("The server's answer names no room.", "unreadable");
  const room = client.room(roomId);
  await waitForSync(room.summary$, (summary) => memberships.some((one) => one === summary?.membership), {
    handle: client,
    signal,
  });
  return room;
}

function directInviters(client: Client): Promise<Map<string, string>> {
  const invites = client.rooms$.get().filter(({ membership, isDirect }) => membership === "invite" && isDirect);
  return runtimeOf(client).database.read(async (reader) => {
    const me = await readUserId(reader);
    const inviters = new Map<string, string>();
    for (const { id } of invites) {
      const invite = await (await readRoomState(reader, id)).event(MEMBER, me);
      if (invite?.content.is_direct === true) inviters.set(id, invite.sender);
    }
    return inviters;
  });
}
