import type { Member } from "matrix-stores";
import { useMembers } from "matrix-stores/react";
import { useMemo } from "react";

export type Person = Pick<Member, "userId" | "name" | "avatarUrl">;

const list = new Intl.ListFormat("en");

/** Names and avatars for user IDs. The ID stands in for a name that has yet to load. */
export function usePeople(roomId: string, userIds: readonly string[]): Person[] {
  const members = useMembers(roomId);
  return useMemo(() => {
    const wanted = new Map<string, Person>(userIds.map((userId) => [userId, { userId, name: userId }]));
    for (const member of members) if (wanted.has(member.userId)) wanted.set(member.userId, member);
    return [...wanted.values()];
  }, [members, userIds]);
}

/** "Ada and Bob", or "Ada, Bob, and 7 others". */
export function listNames(people: readonly Person[], most = 3): string {
  const names = people.map(({ name }) => name);
  return list.format(names.length > most ? [...names.slice(0, most - 1), `${names.length - most + 1} others`] : names);
}
