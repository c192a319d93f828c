import {
  isMemberEvent,
  membershipOf,
  previousMembershipOf,
  type RoomEvent,
  type StateEvent,
} from "../../protocol/events.js";
import { mxcAt } from "../../protocol/identifiers.js";
import { arrayAt, at, compact, entriesAt, isEqual, numberAt, stringAt, stringsAt } from "../../protocol/json.js";
import { successorIn } from "../../protocol/upgrades.js";
import type { SummaryRecord } from "../../storage/records.js";
import { partnersIn } from "../account-data.js";
import { hasLeft } from "../membership.js";
import { undrafted, type RoomDraft, type RoomRecords } from "../room-records.js";
import { MEMBER, stateEvent } from "../room-state.js";
import { unreadIn } from "../unread.js";
import { findPeople, MEMBER_HINTS, profilesOf } from "./heroes.js";
import { affectsPreview, findPreview } from "./preview.js";
import { affectsUnread, findUnread } from "./unread-message.js";

/** The types of state that a summary depends on, besides members. */
export const SUMMARY_STATE = [
  "m.room.create",
  "m.room.name",
  "m.room.canonical_alias",
  "m.room.avatar",
  "m.room.topic",
  "m.room.encryption",
  "m.room.tombstone",
  ...MEMBER_HINTS,
];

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

/**
 * What the room list shows of a room. Given the records from `before` a change, it redoes only what that can affect.
 * `timeline` is searched for what is unread, in place of the log.
 */
export function summarize(records: RoomRecords, before?: RoomRecords, timeline?: readonly RoomEvent[]): SummaryRecord {
  const { room, summary } = records;
  const written = writtenEvents(records);
  const current = before && !affectsState(records, before, written) ? summary : undefined;
  const fromState = current ?? summarizeState(records);
  const keepsPreview =
    current &&
    room.accountData === before?.room.accountData &&
    !written.some((event) => affectsPreview(event, current.preview));
  const keepsUnread = keepsPreview && !affectsUnread(records, written);
  const unread = [...unreadIn(room).values()];
  // A room that was encrypted stays so, whatever happens to its state. One that was left stays as it was then.
  const keepsEncryption =
    summary?.encryption === "on" || (summary?.encryption === "off" && hasLeft(room) && fromState.encryption !== "on");
  return compact({
    ...fromState,
    ...records.rank,
    id: room.id,
    membership: room.membership,
    isProvisional: room.isProvisional,
    encryption: keepsEncryption ? summary.encryption : fromState.encryption,
    notificationCount: unread.reduce((sum, counts) => sum + counts.notificationCount, 0),
    highlightCount: unread.reduce((sum, counts) => sum + counts.highlightCount, 0),
    markedUnread: at(room.accountData.get("m.marked_unread"), "unread") === true,
    unreadId: keepsUnread ? current.unreadId : findUnread(records, timeline),
    tags: tagsOf(records),
    preview: keepsPreview ? current.preview : findPreview(records),
  });
}

/** For a reducer, after a change that the room's own records do not show, such as who is ignored. */
export function refreshSummary(records: RoomDraft): void {
  records.summary = summarize(undrafted(records));
}

/** The events that a reducer has added to the room's chunks, or changed there. */
function writtenEvents({ chunks }: RoomRecords): (RoomEvent | StateEvent)[] {
  return chunks.written().flatMap(([next, previous]) => {
    const unchanged = new Set(previous && [...previous.events, ...previous.senders]);
    return [...next.events, ...next.senders].filter((event) => !unchanged.has(event));
  });
}

function affectsState(
  { room, state, summary }: RoomRecords,
  before: RoomRecords,
  written: readonly (RoomEvent | StateEvent)[],
): boolean {
  const people = (of: RoomRecords["room"]): unknown => [of.membership, of.heroes, of.joinedCount, of.invitedCount];
  if (state !== before.state || !isEqual(people(room), people(before.room))) return true;
  // A hero may be named by an event that is only in the timeline, or among the senders of a page of it.
  return (summary?.heroes ?? []).some(
    ({ userId }) => written.some((event) => isMemberEvent(event, userId)) && !stateEvent(state, MEMBER, userId),
  );
}

/** The part of a summary that follows the room's state and the account's data. */
function summarizeState(records: RoomRecords): FromState {
  const { room, state, summary: before } = records;
  const { me, ignored, direct } = records.account;
  const content = (type: string): unknown => stateEvent(state, type)?.content;
  const given = stringAt(content("m.room.name"), "name");
  const alias = stringAt(content("m.room.canonical_alias"), "alias");
  const name = given?.trim() ? given : alias && /^#[^:]*:./.test(alias) ? alias : undefined;
  const invite = room.membership === "invite" ? stateEvent(state, MEMBER, me) : undefined;
  const partners = partnersIn(direct, room.id);
  const isDirect = partners.length > 0 || at(invite?.content, "is_direct") === true;
  const people = findPeople(records, name !== undefined, isDirect ? partners : undefined);
  const inviter = invite?.sender ?? formerInviter(records);
  const addresses = [room.id, alias ?? room.id, ...stringsAt(content("m.room.canonical_alias"), "alt_aliases")];
  const isEncrypted = content("m.room.encryption") !== undefined;
  // Stripped state need not say whether a room is encrypted, and nor need a sliding sync that left out its creation.
  const hasAllState = room.membership === "join" && (!room.isProvisional || content("m.room.create") !== undefined);
  return {
    name,
    heroes: profilesOf(records, people.heroes, before?.heroes),
    memberCount: people.memberCount,
    serviceCount: people.serviceCount || undefined,
    isDirect,
    isIgnored: (inviter !== undefined && (ignored.has(inviter) || ignored.bans("room", addresses))) || undefined,
    topic: topicIn(content("m.room.topic")),
    avatarUrl: mxcAt(content("m.room.avatar"), "url"),
    isSpace: at(content("m.room.create"), "type") === "m.space",
    encryption: isEncrypted ? "on" : hasAllState ? "off" : "unknown",
    inviter: invite?.sender,
    successor: successorIn(content("m.room.tombstone")),
  };
}

function tagsOf({ room }: RoomRecords): SummaryRecord["tags"] {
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
function formerInviter({ room, state, account: { me } }: RoomRecords): string | undefined {
  const own = hasLeft(room) ? stateEvent(state, MEMBER, me) : undefined;
  if (own && membershipOf(own) === "invite") return own.sender;
  if (!own || previousMembershipOf(own) !== "invite") return undefined;
  return stringAt(own.unsigned, "prev_sender") ?? own.sender;
}
