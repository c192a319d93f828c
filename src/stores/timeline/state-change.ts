import { MEMBER } from "../../log/room-state.js";
import { membershipOf, type Content, type RoomEvent } from "../../protocol/events.js";
import { mxcAt } from "../../protocol/identifiers.js";
import { compact, objectAt, stringAt } from "../../protocol/json.js";

export type MembershipAction =
  | "joined"
  | "left"
  | "invited"
  | "accepted-invite"
  | "rejected-invite"
  | "invite-withdrawn"
  | "kicked"
  | "banned"
  | "unbanned"
  | "knocked"
  | "knock-accepted"
  | "knock-denied"
  | "knock-withdrawn";

export interface Changed {
  readonly from?: string;
  readonly to?: string;
}

/** What a state event did. The item's sender did it, and `userId` is whom it was done to. */
export type StateChange =
  | {
      readonly kind: "membership";
      readonly action: MembershipAction;
      readonly userId: string;
      readonly name: string;
      readonly reason?: string;
      /** On an invite that answers one by email: the `name` that it had in `emailInvites$`. */
      readonly invitedAs?: string;
    }
  | {
      readonly kind: "profile";
      readonly userId: string;
      readonly name: string;
      readonly displayName?: Changed;
      readonly avatarUrl?: Changed;
    }
  | { readonly kind: "state"; readonly previous?: Content };

export function stateChangeOf(event: RoomEvent, nameOf: (userId: string) => string): StateChange | undefined {
  const { state_key: userId, content } = event;
  if (userId === undefined) return undefined;
  const previous = objectAt(event.unsigned, "prev_content");
  if (event.type !== MEMBER) return compact<StateChange>({ kind: "state", previous });

  const action = actionOf(stringAt(previous, "membership"), membershipOf(event), event.sender === userId);
  const who = { userId, name: nameOf(userId) };
  const invitedAs = action === "invited" ? stringAt(content, "third_party_invite", "display_name") : undefined;
  if (action)
    return compact<StateChange>({ kind: "membership", action, ...who, reason: stringAt(content, "reason"), invitedAs });
  return compact<StateChange>({
    kind: "profile",
    ...who,
    displayName: changed(stringAt(previous, "displayname"), stringAt(content, "displayname")),
    avatarUrl: changed(mxcAt(previous, "avatar_url"), mxcAt(content, "avatar_url")),
  });
}

function changed(from: string | undefined, to: string | undefined): Changed | undefined {
  return from === to ? undefined : compact({ from, to });
}

function actionOf(from: string | undefined, to: string | undefined, bySelf: boolean): MembershipAction | undefined {
  switch (to) {
    case "join":
      return from === "join" ? undefined : from === "invite" ? "accepted-invite" : "joined";
    case "invite":
      return from === "knock" ? "knock-accepted" : "invited";
    case "knock":
      return "knocked";
    case "ban":
      return "banned";
  }
  if (from === "ban") return "unbanned";
  if (from === "invite") return bySelf ? "rejected-invite" : "invite-withdrawn";
  if (from === "knock") return bySelf ? "knock-withdrawn" : "knock-denied";
  return bySelf ? "left" : "kicked";
}
