import type { ContenderName } from "../contenders.js";
import type { ListedRoom } from "../page/contender.js";
import type { RoomFacts } from "../workload/account.js";

export type ListFacts = Pick<RoomFacts, "name" | "heroes" | "lastEventAt" | "lastMessageAt" | "lastItemAt">;

/** Throws unless `list` has every room once, rightly named, and latest activity first. */
export function checkList(
  contender: ContenderName,
  list: readonly ListedRoom[],
  rooms: ReadonlyMap<string, ListFacts>,
): void {
  const distinct = new Set(list.map(({ id }) => id)).size;
  if (list.length !== rooms.size || distinct !== rooms.size)
    throw new Error(`The list has ${list.length} entries for ${distinct} rooms, and the account has ${rooms.size}.`);
  let previous = Infinity;
  for (const [at, { id, name }] of list.entries()) {
    const room = rooms.get(id);
    if (!room) throw new Error(`The list has ${id}, and the account does not.`);
    // Each library words a made-up name in its own way, from one hero or more.
    const isNamed = room.name ? name === room.name : room.heroes.includes(String(name).split(/[ ,]/)[0] ?? "");
    if (!isNamed) throw new Error(`${id} is called "${name}", and not by ${room.name ?? room.heroes.join(" or ")}.`);
    // Hydrogen does not count a reaction as activity, and we count neither that nor an edit.
    const own: Partial<Record<ContenderName, number>> = { us: room.lastItemAt, hydrogen: room.lastMessageAt };
    const activity = own[contender] ?? room.lastEventAt;
    if (activity > previous) throw new Error(`The list is out of order at ${at}, "${name}".`);
    previous = activity;
  }
}
