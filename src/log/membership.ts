import {
  isCreation,
  isMemberEvent,
  membershipOf,
  previousMembershipOf,
  type Membership,
  type StateEvent,
} from "../protocol/events.js";
import type { RoomUpdate } from "./room-update.js";

/** Our membership comes from the section. Only a ban needs our member event, to tell it from leaving. */
export function nextMembership(previous: Membership, update: RoomUpdate, me: string): Membership {
  if (update.section !== "leave") return update.section;
  const own = [...update.timeline.events, ...update.state].findLast((event) => isMemberEvent(event, me));
  return (own ? membershipOf(own) : previous) === "ban" ? "ban" : "leave";
}

/** Joining brings the whole state, and an invite or knock brings stripped state that outranks what we had. */
export function startsStateAfresh(previous: Membership, next: Membership): boolean {
  return next !== previous && next !== "leave" && next !== "ban";
}

/**
 * Whether the user left and came back between two syncs, in a room that both show as joined. `known` is our stored
 * member event. A change of profile since can hide the join, but only a join makes a server send the whole state again.
 */
export function hasRejoined(update: RoomUpdate, known: StateEvent | undefined, me: string): boolean {
  const own = update.state.findLast((event) => isMemberEvent(event, me));
  if (!own || !known || own.event_id === known.event_id) return false;
  const seen = update.timeline.events.findIndex((event) => event.event_id === known.event_id);
  const since = [...update.timeline.events.slice(seen + 1), own].filter((event) => isMemberEvent(event, me));
  const memberships = since.flatMap((event) => [membershipOf(event), previousMembershipOf(event) ?? "join"]);
  return hasWholeState(update) || memberships.some((membership) => membership !== "join");
}

export function hasWholeState({ state }: RoomUpdate): boolean {
  return state.some(isCreation);
}

export function hasLeft({ membership }: { readonly membership: Membership }): boolean {
  return membership === "leave" || membership === "ban";
}
