import { membershipOf, type Membership } from "../protocol/events.js";
import type { RoomRecord } from "../storage/records.js";
import { MEMBER } from "../stores/room-state.js";
import type { RoomUpdate } from "./decode.js";

/** Our membership comes from the section. Only a ban needs our member event, to tell it from leaving. */
export function nextMembership(previous: Membership, update: RoomUpdate, me: string): Membership {
  if (update.section !== "leave") return update.section;
  const own = [...update.timeline.events, ...update.state].findLast((e) => e.type === MEMBER && e.state_key === me);
  return (own ? membershipOf(own) : previous) === "ban" ? "ban" : "leave";
}

/** Joining brings the whole state, and an invite or knock brings stripped state that outranks what we had. */
export function startsStateAfresh(previous: Membership, next: Membership): boolean {
  return next !== previous && next !== "leave" && next !== "ban";
}

export function reduceRoom(room: RoomRecord, update: RoomUpdate, membership: Membership): RoomRecord {
  const { accountData, roster, unread } = update;
  return {
    ...room,
    ...roster,
    membership,
    unread: membership === "join" ? (unread ?? room.unread) : new Map(),
    accountData:
      accountData.length === 0
        ? room.accountData
        : new Map([...room.accountData, ...accountData.map(({ type, content }) => [type, content] as const)]),
  };
}
