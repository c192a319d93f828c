import { membershipOf, type RoomEvent } from "../protocol/events.js";
import { mxcAt } from "../protocol/identifiers.js";
import { arrayAt, at, compact, compareText, entriesAt, numberAt, stringAt } from "../protocol/json.js";
import { holdsName } from "../protocol/names.js";
import { successorIn } from "../protocol/upgrades.js";
import type { RoomRecord, SummaryRecord } from "../storage/records.js";
import { MEMBER, membersOn, type RoomState } from "./room-state.js";

const HEROES = 5;
/** Heroes that the server did not give are looked for in no more of the state than this. */
const PAGES_SEARCHED = 8;

type FromState = Pick<
  SummaryRecord,
  "name" | "heroes" | "memberCount" | "topic" | "avatarUrl" | "isSpace" | "encryption" | "inviter" | "successor"
>;

/** The part of a summary that follows the room's state. */
export async function summarizeState(room: RoomRecord, state: RoomState, me: string): Promise<FromState> {
  const content = async (type: string): Promise<unknown> => (await state.event(type))?.content;
  const given = stringAt(await content("m.room.name"), "name");
  const alias = stringAt(await content("m.room.canonical_alias"), "alias");
  const name = given?.trim() ? given : alias && /^#[^:]*:./.test(alias) ? alias : undefined;
  const { heroes, memberCount } = await countMembers(room, state, me, name === undefined);
  const isEncrypted = (await content("m.room.encryption")) !== undefined;
  return {
    name,
    heroes: await Promise.all(heroes.map((userId) => state.profile(userId))),
    memberCount,
    topic: topicIn(await content("m.room.topic")),
    avatarUrl: mxcAt(await content("m.room.avatar"), "url"),
    isSpace: at(await content("m.room.create"), "type") === "m.space",
    // Stripped state need not say.
    encryption: isEncrypted ? "on" : room.membership === "join" ? "off" : "unknown",
    inviter: room.membership === "invite" ? (await state.event(MEMBER, me))?.sender : undefined,
    successor: successorIn(await content("m.room.tombstone")),
  };
}

export function tagsOf(room: RoomRecord): SummaryRecord["tags"] {
  const tags = entriesAt(room.accountData.get("m.tag"), "tags");
  return tags.length > 0 ? tags.map(([name, tag]) => compact({ name, order: numberAt(tag, "order") })) : undefined;
}

function topicIn(content: unknown): string | undefined {
  const plain = arrayAt(content, "m.topic", "m.text").find(
    (text) => (at(text, "mimetype") ?? "text/plain") === "text/plain",
  );
  return stringAt(content, "topic") || stringAt(plain, "body") || undefined;
}

/** The server's heroes and counts, or where it gave none, our own from the members that we know. */
async function countMembers(
  room: RoomRecord,
  state: RoomState,
  me: string,
  needsHeroes: boolean,
): Promise<{ heroes: string[]; memberCount: number }> {
  let heroes = needsHeroes ? room.heroes?.filter((userId) => userId !== me) : [];
  let memberCount = room.joinedCount === undefined ? undefined : room.joinedCount + (room.invitedCount ?? 0);
  if (!heroes || memberCount === undefined) {
    const pages = await state.pages(0, state.knownMembers === undefined ? Infinity : PAGES_SEARCHED);
    const others = pages.flatMap(membersOn).filter((member) => member.state_key !== me);
    const present = others.filter(holdsName).map((member) => member.state_key);
    const inviter = room.membership === "invite" ? (await state.event(MEMBER, me))?.sender : undefined;
    if (inviter !== undefined && !present.includes(inviter)) present.push(inviter);
    const gone = others.filter((member) => membershipOf(member) !== "knock").map((member) => member.state_key);
    const given = room.heroes?.filter((userId) => !gone.includes(userId)).length ?? 0;
    memberCount ??= (pages.length < state.pageCount ? state.knownMembers : undefined) ?? present.length + given + 1;
    heroes ??= (present.length > 0 || memberCount > 1 ? present : gone).sort(compareText);
  }
  return { heroes: heroes.slice(0, HEROES), memberCount };
}

/** Others coming and going, and profile changes, do not move a room up the list. */
export function isActivity(event: RoomEvent, me: string): boolean {
  if (event.type !== MEMBER) return true;
  return event.state_key === me && membershipOf(event) !== stringAt(event.unsigned, "prev_content", "membership");
}
