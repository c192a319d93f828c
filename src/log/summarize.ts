import { membershipOf, previousMembershipOf } from "../protocol/events.js";
import { mxcAt } from "../protocol/identifiers.js";
import { arrayAt, at, compact, entriesAt, numberAt, stringAt } from "../protocol/json.js";
import { successorIn } from "../protocol/upgrades.js";
import type { RoomRecord, SummaryRecord } from "../storage/records.js";
import type { Reader } from "../storage/transaction.js";
import { DIRECT, partnersIn, readIgnoredUsers } from "./account-data.js";
import { findPeople, profilesOf, type RoomParts } from "./heroes.js";
import { MEMBER } from "./room-state.js";

type FromState = Pick<
  SummaryRecord,
  | "name"
  | "heroes"
  | "memberCount"
  | "serviceCount"
  | "topic"
  | "avatarUrl"
  | "isDirect"
  | "isSpace"
  | "isIgnored"
  | "encryption"
  | "inviter"
  | "successor"
>;

/** The part of a summary that follows the room's state and the account's data. */
export async function summarizeState(
  reader: Reader,
  parts: RoomParts,
  before: SummaryRecord | undefined,
): Promise<FromState> {
  const { room, state, me } = parts;
  const content = async (type: string): Promise<unknown> => (await state.event(type))?.content;
  const given = stringAt(await content("m.room.name"), "name");
  const alias = stringAt(await content("m.room.canonical_alias"), "alias");
  const name = given?.trim() ? given : alias && /^#[^:]*:./.test(alias) ? alias : undefined;
  const invite = room.membership === "invite" ? await state.event(MEMBER, me) : undefined;
  const partners = partnersIn(await reader.get("accountData", DIRECT), room.id);
  const isDirect = partners.length > 0 || at(invite?.content, "is_direct") === true;
  const people = await findPeople(parts, name !== undefined, isDirect ? partners : undefined);
  const inviter = invite?.sender ?? (await formerInviter(parts));
  const isEncrypted = (await content("m.room.encryption")) !== undefined;
  return {
    name,
    heroes: await profilesOf(parts, people.heroes, before?.heroes),
    memberCount: people.memberCount,
    serviceCount: people.serviceCount || undefined,
    isDirect,
    isIgnored: (inviter !== undefined && (await readIgnoredUsers(reader)).has(inviter)) || undefined,
    topic: topicIn(await content("m.room.topic")),
    avatarUrl: mxcAt(await content("m.room.avatar"), "url"),
    isSpace: at(await content("m.room.create"), "type") === "m.space",
    // Stripped state need not say.
    encryption: isEncrypted ? "on" : room.membership === "join" ? "off" : "unknown",
    inviter: invite?.sender,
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

/** Who sent the invite, where a room was left without being joined. */
async function formerInviter({ room, state, me }: RoomParts): Promise<string | undefined> {
  const own = room.membership === "leave" || room.membership === "ban" ? await state.event(MEMBER, me) : undefined;
  if (own && membershipOf(own) === "invite") return own.sender;
  if (!own || previousMembershipOf(own) !== "invite") return undefined;
  return stringAt(own.unsigned, "prev_sender") ?? own.sender;
}
