import type { Client, Room } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import { MEMBER, readRoomState } from "../../log/room-state.js";
import { checkUserId } from "../../protocol/identifier-grammar.js";
import { isJoinedOrInvited } from "../../protocol/names.js";
import type { Store } from "../../reactive/store.js";
import { queryStore } from "../../stores/context.js";
import { askLeader } from "../ask-leader.js";
import type { Cancellable } from "../options.js";
import { getRecord, listRecords } from "../records.js";

/** `unknown`: they have no identity, or we have not fetched it. Either kind of change blocks our sends to them. */
export type IdentityState = "unknown" | "unverified" | "verified" | "changed" | "changed-since-verified";

/** How far a user is known to be who they say. Identities are fetched as messages are exchanged, or by `lookUpIdentity`. */
export function identity$(client: Client, userId: string): Store<IdentityState> {
  return memoizeWeaklyFor(client, ["identity", userId], (runtime) =>
    queryStore<IdentityState>(
      runtime,
      "unknown",
      async (reader) => (await getRecord(reader, "identity", userId))?.state ?? "unknown",
    ),
  );
}

/** Starts following a user's identity. Resolves once `identity$` shows it. */
export async function lookUpIdentity(client: Client, userId: string, options: Cancellable = {}): Promise<void> {
  checkUserId(userId);
  await askLeader(client, options, "lookUp", userId);
}

/** The other members of a room whose identity has changed. Sends to the room are on hold while there are any. */
export function changedIdentities$(room: Room): Store<readonly string[]> {
  return memoizeWeaklyFor(room, ["changed-identities", room.id], (runtime) =>
    queryStore<readonly string[]>(runtime, [], async (reader) => {
      const me = runtime.credentials.account?.session.userId;
      const changed = (await listRecords(reader, "identity")).filter(
        ({ id, state }) => id !== me && state.startsWith("changed"),
      );
      if (changed.length === 0 || (await reader.get("summaries", room.id))?.encryption !== "on") return [];
      const state = await readRoomState(reader, room.id);
      const members = await Promise.all(changed.map(({ id }) => state.event(MEMBER, id)));
      return members.flatMap((member) => (member && isJoinedOrInvited(member) ? member.state_key : []));
    }),
  );
}

/** Accepts a user's new identity, as unverified, and releases the sends that were waiting for that. */
export async function acknowledgeIdentity(client: Client, userId: string, options: Cancellable = {}): Promise<void> {
  checkUserId(userId);
  await askLeader(client, options, "acknowledge", userId);
}
