import { hasStateKey, isMemberEvent, membershipOf, type StateEvent } from "../../protocol/events.js";
import { compareText, stringsAt } from "../../protocol/json.js";
import { isJoinedOrInvited, type Profile } from "../../protocol/names.js";
import { skeleton } from "../../protocol/skeleton.js";
import { chunksOf, MAIN, readChunk, type Logs } from "../room-log.js";
import type { RoomRecords } from "../room-records.js";
import { MEMBER, memberEvents, membersOn, profileIn, stateEvent, type State } from "../room-state.js";

const HEROES = 5;
/** What the server did not give is looked for in no more of the state and the timeline than this. */
const PAGES_SEARCHED = 8;
const CHUNKS_SEARCHED = 2;
/** State events that list a room's bots, by MSC4171's name and by the one in use. */
export const MEMBER_HINTS = ["m.member_hints", "io.element.functional_members"];

interface People {
  readonly heroes: readonly string[];
  readonly memberCount: number;
  /** How many of the members are bots, which a room is not named for. */
  readonly serviceCount: number;
}

/**
 * The server's heroes and counts, or where it gave none, our own from the members that we know. A room with a name has
 * a hero only if it is a direct chat, with `partners`, and for the sake of the avatar.
 */
export function findPeople(records: RoomRecords, isNamed: boolean, partners: readonly string[] | undefined): People {
  const { room, state } = records;
  const { me } = records.account;
  const given = room.heroes?.filter((userId) => userId !== me);
  const counted = room.joinedCount === undefined ? undefined : room.joinedCount + (room.invitedCount ?? 0);
  const needsHeroes = !isNamed || partners !== undefined;
  const services = needsHeroes ? servicesIn(state, me) : new Set<string>();
  if (counted !== undefined && (!needsHeroes || (!isNamed && given && services.size === 0)))
    return { heroes: isNamed ? [] : (given ?? []).slice(0, HEROES), memberCount: counted, serviceCount: 0 };

  const { present, past, count } = knownOthers(records);
  const memberCount = counted ?? count;
  const isPerson = (userId: string): boolean => userId !== me && !services.has(userId);
  // Lazy loading may have left a bot out, and then only a whole list of heroes shows that it is not there.
  const mayBeMore = counted !== undefined && !room.hasAllMembers && (given?.length ?? 0) < counted - 1;
  let serviceCount = 0;
  for (const userId of services) {
    const member = stateEvent(state, MEMBER, userId);
    if (member ? isJoinedOrInvited(member) : mayBeMore || given?.includes(userId)) serviceCount++;
  }
  serviceCount = Math.max(0, Math.min(serviceCount, memberCount - 1 - present.filter(isPerson).length));
  const people = memberCount - 1 - serviceCount;
  const known = people > 0 ? present : past;
  const first = (most: number, ...lists: (readonly string[] | undefined)[]): string[] =>
    [...new Set(lists.flatMap((list) => list ?? []))].filter(isPerson).slice(0, most);
  // Servers stop sending heroes once a room has a name, so those may be old.
  const heroes = isNamed
    ? first(partners && people <= 1 ? 1 : 0, known, partners, given)
    : first(HEROES, given, given?.every(isPerson) ? [] : known);
  return { heroes, memberCount, serviceCount };
}

/** `before` are the heroes as they were last shown. */
export function profilesOf(
  records: RoomRecords,
  heroes: readonly string[],
  before: readonly Profile[] = [],
): Profile[] {
  const { state } = records;
  const members = memberEvents(state, heroes);
  const profiles = heroes.map((userId, place) => {
    if (members[place]) return profileIn(state, userId);
    // With `state_after`, Synapse leaves a hero out of the state if their event is in the timeline.
    const member = memberInTimeline(records, userId);
    return (!member && before.find((hero) => hero.userId === userId)) || profileIn(state, userId, member);
  });
  // The state knows of no clash with someone who is not in it.
  const names = profiles.map(({ displayName = "" }) => skeleton(displayName));
  return profiles.map((profile, place) => {
    const clashes = names.some((name, other) => name && other !== place && name === names[place]);
    return clashes ? { ...profile, ambiguous: true } : profile;
  });
}

function servicesIn(state: State, me: string): Set<string> {
  const services = new Set<string>();
  for (const type of MEMBER_HINTS)
    for (const userId of stringsAt(stateEvent(state, type)?.content, "service_members")) services.add(userId);
  services.delete(me);
  return services;
}

/** `count` is of all who are known to be joined or invited, the user too. */
function knownOthers({ room, state, account: { me } }: RoomRecords): {
  present: string[];
  past: string[];
  count: number;
} {
  const pages = state.pages(0, room.knownMembers === undefined ? Infinity : PAGES_SEARCHED);
  const others = pages.flatMap(membersOn).filter((member) => member.state_key !== me);
  const present = others.filter(isJoinedOrInvited).map((member) => member.state_key);
  const inviter = room.membership === "invite" ? stateEvent(state, MEMBER, me)?.sender : undefined;
  if (inviter !== undefined && !present.includes(inviter)) present.push(inviter);
  const past = others.filter((member) => membershipOf(member) !== "knock").map((member) => member.state_key);
  const unknownHeroes = room.heroes?.filter((userId) => !past.includes(userId)).length ?? 0;
  const count = (pages.length < state.pageCount ? room.knownMembers : undefined) ?? present.length + unknownHeroes + 1;
  return { present: present.sort(compareText), past: past.sort(compareText), count };
}

function memberInTimeline(records: Logs, userId: string): StateEvent | undefined {
  for (const info of chunksOf(records, MAIN).slice(-CHUNKS_SEARCHED).reverse()) {
    const { events, senders } = readChunk(records, info);
    const member = [...senders, ...events.filter(hasStateKey)].findLast((event) => isMemberEvent(event, userId));
    if (member) return member;
  }
  return undefined;
}
