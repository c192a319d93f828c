import { ban as banCall, inviteUser, kick as kickCall, unban as unbanCall } from "../api/index.js";
import type { Call } from "../protocol/call.js";
import { membershipOf, type Membership } from "../protocol/events.js";
import { checkUserId } from "../protocol/identifier-grammar.js";
import type { Room } from "../room.js";
import { runtimeOf } from "../runtime.js";
import { MEMBER } from "../stores/room-state.js";
import { whenShown, type ActionOptions } from "./settled.js";

export interface MembershipOptions extends ActionOptions {
  /** Everyone in the room can read it. It is never encrypted. */
  readonly reason?: string;
}

/** Also lets in someone who knocks. */
export async function invite(room: Room, userId: string, options?: MembershipOptions): Promise<void> {
  // The spec has the keys to an encrypted room's history go before the invite.
  const { encryption } = runtimeOf(room);
  if (room.summary$.get()?.encryption === "on")
    await encryption?.shareHistory(room.id, checkUserId(userId), options?.signal);
  // A bot can accept before we have seen the invite.
  return change(room, userId, inviteUser, ["invite", "join"], options);
}

/** Also takes back an invite, and turns down a knock. */
export function kick(room: Room, userId: string, options?: MembershipOptions): Promise<void> {
  return change(room, userId, kickCall, ["leave"], options);
}

export function ban(room: Room, userId: string, options?: MembershipOptions): Promise<void> {
  return change(room, userId, banCall, ["ban"], options);
}

export function unban(room: Room, userId: string, options?: MembershipOptions): Promise<void> {
  return change(room, userId, unbanCall, ["leave"], options);
}

async function change(
  room: Room,
  userId: string,
  callFor: (parameters: { roomId: string; body: { user_id: string; reason?: string } }) => Call<unknown>,
  outcomes: readonly Membership[],
  { reason, signal }: MembershipOptions = {},
): Promise<void> {
  const call = callFor({ roomId: room.id, body: { user_id: checkUserId(userId), reason } });
  await runtimeOf(room).request(call, { signal });
  await whenShown(room.state$(MEMBER, userId), (member) => outcomes.some((one) => one === membershipOf(member)), {
    handle: room,
    signal,
  });
}
