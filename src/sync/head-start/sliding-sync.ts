import { DIRECT, IGNORED_USERS } from "../../log/account-data.js";
import { Decoder, type DataEvent } from "../../log/decoder.js";
import type { ProvisionalUpdate } from "../../log/reducers/provisional.js";
import { MEMBER } from "../../log/room-state.js";
import type { Section } from "../../log/room-update.js";
import { SUMMARY_STATE } from "../../log/summary/summarize.js";
import type { Call } from "../../protocol/call.js";
import { isMemberEvent, membershipOf, type StateEvent } from "../../protocol/events.js";
import { isStorableRoomId } from "../../protocol/identifiers.js";
import { arrayAt, at, compact, entriesAt, isObject, numberAt, stringAt, stringsAt } from "../../protocol/json.js";
import { profileOf } from "../../protocol/names.js";
import { receiptsIn } from "../decode.js";

// Sliding sync (MSC4186) in the form that Synapse serves, which is earlier than the merged one: `pos` and `timeout`
// are in the query, a list has `ranges`, and state is asked for in pairs of type and key.

export const FIRST_SCREEN = 20;

/** What a summary and `permissions$` need. */
const REQUIRED_STATE = [
  ...[...SUMMARY_STATE, "m.room.power_levels"].map((type) => [type, ""]),
  [MEMBER, "$ME"],
  [MEMBER, "$LAZY"],
];
/**
 * The newest rooms come with a screenful of events, and the rest with one. Each event delays the answer, so the first
 * has only one such room.
 */
const [TOP_ROOMS, TOP_EVENTS] = [5, 20];

export interface SlidingRequest {
  readonly connection: string;
  readonly pos: string | undefined;
  /** How many rooms to list. */
  readonly size: number;
  readonly timeout: number;
  readonly presence: string | undefined;
}

export function slidingSyncCall({ connection, pos, size, timeout, presence }: SlidingRequest): Call<unknown> {
  const list = (rooms: number, events: number): object => ({
    ranges: [[0, rooms - 1]],
    timeline_limit: events,
    required_state: REQUIRED_STATE,
  });
  return {
    method: "POST",
    path: "/_matrix/client/unstable/org.matrix.simplified_msc3575/sync",
    query: { pos, timeout, set_presence: presence },
    body: {
      conn_id: connection,
      lists: { all: list(size, 1), top: list(pos === undefined ? 1 : TOP_ROOMS, TOP_EVENTS) },
      extensions: { account_data: { enabled: true }, receipts: { enabled: true } },
    },
  };
}

/** How many rooms the server has in its list. */
export function roomCountIn(answer: unknown): number {
  return numberAt(answer, "lists", "all", "count") ?? 0;
}

/**
 * Whether an answer covers a room. The server is silent on one that newer rooms have pushed out of the first `size`.
 * Synapse lists those that are in. Where a server does not, only the rooms in the answer are sure.
 */
export function windowOf(answer: unknown, size: number): (roomId: string) => boolean {
  if ((numberAt(answer, "lists", "all", "count") ?? Infinity) <= size) return () => true;
  const listed = arrayAt(answer, "lists", "all", "ops").flatMap((op) => stringsAt(op, "room_ids"));
  const ids = new Set([...listed, ...roomIdsIn(answer)]);
  return (roomId) => ids.has(roomId);
}

/** Malformed events are skipped in silence. `/sync` brings them too, and reports them. */
function decoderFor(me: string): Decoder {
  return new Decoder("", me, () => undefined);
}

/** Only what summaries and timelines depend on. */
export function accountDataIn(answer: unknown, me: string): DataEvent[] {
  const events = decoderFor(me).data(arrayAt(answer, "extensions", "account_data", "global"));
  return events.filter(({ type }) => type === DIRECT || type === IGNORED_USERS);
}

export function roomIdsIn(answer: unknown): string[] {
  return entriesAt(answer, "rooms").flatMap(([id, room]) => (isStorableRoomId(id) && isObject(room) ? id : []));
}

/** The rooms that the answer says anything of, if only their account data or receipts. */
export function changedRoomsIn(answer: unknown): string[] {
  const extended = ["account_data", "receipts"].flatMap((name) => entriesAt(answer, "extensions", name, "rooms"));
  return [...new Set([...roomIdsIn(answer), ...extended.map(([id]) => id).filter(isStorableRoomId)])];
}

export function decodeSlidingRoom(answer: unknown, roomId: string, me: string): ProvisionalUpdate {
  const room = at(answer, "rooms", roomId);
  const decoder = decoderFor(me);
  const stripped = decoder.state(arrayAt(room, "invite_state"));
  const state = [...stripped, ...decoder.state(arrayAt(room, "required_state"))];
  const name = stringAt(room, "name");
  if (name && !state.some(({ type }) => type === "m.room.name"))
    state.push({ type: "m.room.name", state_key: "", sender: "", content: { name } });
  const heroes = Array.isArray(at(room, "heroes")) ? arrayAt(room, "heroes").filter(isObject) : undefined;
  const profiles = heroes?.flatMap((content) => {
    const userId = stringAt(content, "user_id");
    return userId ? profileOf(userId, { type: MEMBER, state_key: userId, sender: userId, content }, false) : [];
  });
  const notificationCount = numberAt(room, "notification_count");
  const highlightCount = numberAt(room, "highlight_count") ?? 0;
  return {
    section: sectionOf(state, me) ?? (stripped.length > 0 ? "invite" : undefined),
    state,
    timeline: {
      events: decoder.timeline(arrayAt(room, "timeline")),
      // The last two start anew from the newest event, and so need not join on to what came before.
      limited: ["limited", "initial", "unstable_expanded_timeline"].some((flag) => at(room, flag) === true),
      from: stringAt(room, "prev_batch"),
    },
    members: compact({
      heroes: profiles?.map(({ userId }) => userId),
      joinedCount: numberAt(room, "joined_count"),
      invitedCount: numberAt(room, "invited_count"),
    }),
    // Synapse always says 0, which must not clear a stored count.
    unread: notificationCount ? new Map([["main", { notificationCount, highlightCount }]]) : undefined,
    accountData: decoder.data(arrayAt(answer, "extensions", "account_data", "rooms", roomId)),
    receipts: decoder.data([at(answer, "extensions", "receipts", "rooms", roomId)]).flatMap(receiptsIn),
    bumpStamp: numberAt(room, "bump_stamp"),
    heroes: profiles,
  };
}

function sectionOf(state: readonly StateEvent[], me: string): Section | undefined {
  const membership = membershipOf(state.findLast((event) => isMemberEvent(event, me)));
  if (membership === undefined) return undefined;
  return membership === "join" || membership === "invite" || membership === "knock" ? membership : "leave";
}
