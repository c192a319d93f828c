import { compareText } from "../../protocol/json.js";
import { sortedIndex } from "../../reactive/sorted.js";
import type { Member } from "../../stores/member-list.js";
import { foldWords, NAME_END, type MemberIndex } from "./member-index.js";

export interface Audience {
  /** The latest first. */
  readonly speakers: readonly string[];
  readonly excludes: (userId: string) => boolean;
}

interface Candidate {
  readonly member: Member;
  readonly key: string;
  /** The lowest comes first. */
  readonly rank: number;
}

/**
 * The best `limit` of the members who match: a whole name first, then the start of a word, then any part. Within each
 * come recent speakers, then the joined, then names that start with the query.
 */
export function rankMembers(index: MemberIndex, query: string, limit: number, audience: Audience): Member[] {
  const { members, keys } = index;
  const word = foldWords(query);
  const [part, whole] = [word.slice(1), word + NAME_END];
  // Punctuation alone folds to nothing, which every name would match.
  const id = query.includes(":") || (query !== "" && part === "") ? `@${query.toLowerCase()}` : undefined;
  const silent = audience.speakers.length;
  const recencies = new Map(audience.speakers.map((userId, place) => [positionOf(members, userId), place]));
  const best: Candidate[] = [];

  for (let at = 0; at < keys.length; at++) {
    const key = keys[at] as string;
    const found = part === "" && id ? -1 : key.indexOf(part);
    if (key === "" || (found < 0 && !(id && members[at]?.userId.toLowerCase().startsWith(id)))) continue;
    const startsWord = found <= 1 || key[found - 1] === " " || key.includes(word, found);
    const startsName = found <= 1;
    const closeness = found === 1 && key.startsWith(whole) ? 0 : startsWord ? 1 : 2;
    let rank = (closeness * (silent + 1) + (recencies.get(at) ?? silent)) * 4 + (startsName ? 0 : 1);
    const last = best.length === limit ? best.at(-1) : undefined;
    if (last && !precedes(rank, key, last)) continue;

    const member = members[at] as Member;
    if (audience.excludes(member.userId)) continue;
    if (member.membership !== "join") rank += 2;
    const place = best.findIndex((other) => precedes(rank, key, other));
    best.splice(place < 0 ? best.length : place, 0, { member, key, rank });
    if (best.length > limit) best.pop();
  }
  return best.map(({ member }) => member);
}

function precedes(rank: number, key: string, other: Candidate): boolean {
  return rank === other.rank ? key < other.key : rank < other.rank;
}

function positionOf(members: readonly Member[], userId: string): number {
  const position = sortedIndex<Pick<Member, "userId">>(members, { userId }, (a, b) => compareText(a.userId, b.userId));
  return members[position]?.userId === userId ? position : -1;
}
