import { membershipOf, type StateEvent } from "./events.js";
import { mxcAt } from "./identifiers.js";
import { compact, objectAt, stringAt } from "./json.js";
import { skeleton } from "./skeleton.js";

/** What a member's name is made from. */
export interface Profile {
  readonly userId: string;
  readonly displayName?: string;
  readonly avatarUrl?: string;
  /** The display name alone could pass for someone else. */
  readonly ambiguous: boolean;
}

/** What the name of a room with no name or alias is made from. */
export interface RoomNameParts {
  /** Up to five members' names. If the room is `empty`, they have left. */
  readonly heroes: readonly string[];
  /** How many more members there are, besides the user. */
  readonly others: number;
  readonly empty: boolean;
}

/** Puts names into words. The defaults are English. */
export interface Naming {
  room(parts: RoomNameParts): string;
  member(profile: Profile): string;
}

export const english: Naming = {
  room({ heroes, others, empty }) {
    const rest = heroes.length > 0 ? (others === 1 ? "other" : "others") : others === 1 ? "member" : "members";
    const parts = others > 0 ? [...heroes, `${others} ${rest}`] : heroes;
    const list = parts.length > 2 ? `${parts.slice(0, -1).join(", ")}, and ${parts.at(-1)}` : parts.join(" and ");
    return !list ? "Empty Room" : empty ? `Empty Room (was ${list})` : list;
  },
  member({ userId, displayName, ambiguous }) {
    return displayName === undefined ? userId : ambiguous ? `${displayName} (${userId})` : displayName;
  },
};

const DIRECTION_OVERRIDES = /[\u202a-\u202e\u2066-\u2069]/g;
const LIKE_A_USER_ID = /@[^@:]+:./;

/** A display name, normalized so that look-alikes are equal. It is empty if the name has no visible character. */
export function foldName(member: StateEvent | undefined): string {
  return skeleton(stringAt(member?.content, "displayname") ?? "");
}

/** A member event with the last known profile. A leave, kick or ban may have no name, so `prev_content` fills in. */
export function lastNamed(member: StateEvent | undefined): StateEvent | undefined {
  const previous = objectAt(member?.unsigned, "prev_content");
  if (!member || !previous || isJoinedOrInvited(member) || foldName(member)) return member;
  return { ...member, content: { ...previous, membership: membershipOf(member) } };
}

/** Only those who are joined or invited make a name ambiguous. */
export function isJoinedOrInvited(member: StateEvent | undefined): boolean {
  const membership = membershipOf(member);
  return membership === "join" || membership === "invite";
}

/** `hasNamesake` says whether another joined or invited member has a display name that looks the same. */
export function profileOf(userId: string, member: StateEvent | undefined, hasNamesake: boolean): Profile {
  const folded = foldName(member);
  const given = folded ? stringAt(member?.content, "displayname") : undefined;
  const displayName = given?.replace(DIRECTION_OVERRIDES, "");
  const ambiguous = given !== undefined && given !== userId && (hasNamesake || LIKE_A_USER_ID.test(folded));
  return compact({ userId, displayName, avatarUrl: mxcAt(member?.content, "avatar_url"), ambiguous });
}
