import { ban as banCall, inviteUser, kick as kickCall, unban as unbanCall } from "../../api/index.js";
import type { Room } from "../../client/handles.js";
import { runtimeOf } from "../../client/runtime.js";
import { MEMBER } from "../../log/room-state.js";
import type { Call } from "../../protocol/call.js";
import { membershipOf, type Membership } from "../../protocol/events.js";
import { checkUserId } from "../../protocol/identifier-grammar.js";
import { waitForSync, type ActionOptions } from "../wait-for-sync.js";

export interface MembershipOptions extends ActionOptions {
  /** Everyone in the room can read it. It is never encrypted. */
  readonly reason?: string;
}

/** Also lets in someone who knocks. In an encrypted room that shares its history, they are sent the keys to that. */
export async function invite(room: Room, userId: string, options?: MembershipOptions): Promise<void> {
  const { encryption, database } = runtimeOf(room);
  checkUserId(userId);
  const isEncrypted =
    encryption && (await database.stored.read((reader) => reader.get("summaries", room.id)))?.encryption === "on";
  if (isEncrypted) await encryption.checkInvitee(room.id, userId, options?.signal);
  await request(room, userId, inviteUser, options);
  // The keys are shared after the invite, because the server may refuse it, and keys cannot be taken back.
  if (isEncrypted) await encryption.shareHistory(room.id, userId, options?.signal);
  // A bot can accept before we have seen the invite.
  await shown(room, userId, ["invite", "join"], options);
}

/** Also takes back an invite, and turns down a knock. */
export function kick(room: Room, userId: string, options?: MembershipOptions): Promise<void> {
  return change(room, userId, kickCall, "leave", options);
}

export function ban(room: Room, userId: string, options?: MembershipOptions): Promise<void> {
  return change(room, userId, banCall, "ban", options);
}

export function unban(room: Room, userId: string, options?: MembershipOptions): Promise<void> {
  return change(room, userId, unbanCall, "leave", options);
}

type CallFor = (parameters: { roomId: string; body: { user_id: string; reason?: string } }) => Call<unknown>;

async function change(
  room: Room,
  userId: string,
  callFor: CallFor,
  outcome: Membership,
  options?: MembershipOptions,
): Promise<void> {
  await request(room, checkUserId(userId), callFor, options);
  await shown(room, userId, [outcome], options);
}

function request(
  room: Room,
  userId: string,
  callFor: CallFor,
  { reason, signal }: MembershipOptions = {},
): Promise<unknown> {
  return runtimeOf(room).request(callFor({ roomId: room.id, body: { user_id: userId, reason } }), { signal });
}

function shown(
  room: Room,
  userId: string,
  outcomes: readonly Membership[],
  { signal }: ActionOptions = {},
): Promise<void> {
  return waitForSync(room.state$(MEMBER, userId), (member) => outcomes.some((one) => one === membershipOf(member)), {
    handle: room,
    signal,
  });
}
