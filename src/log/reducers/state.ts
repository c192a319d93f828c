import type { StateEvent } from "../../protocol/events.js";
import { isEqual } from "../../protocol/json.js";
import { isJoinedOrInvited } from "../../protocol/names.js";
import { applyRedactions, type Redactions } from "../../protocol/redaction.js";
import { isRedacted } from "../../protocol/relations.js";
import { roomVersionOf } from "../../protocol/room-version.js";
import { PagedMap, type Update } from "../paged-map.js";
import { emptyRoom, nextId, type RoomDraft } from "../room-records.js";
import {
  asEvent,
  asHolders,
  eventKey,
  isStoredEvent,
  MEMBER,
  memberEvents,
  nameKeysOf,
  stateEvent,
  stateEvents,
  type StateEntry,
} from "../room-state.js";

/** Makes these events the current state, in order. */
export function applyState(records: RoomDraft, events: readonly StateEvent[]): void {
  const before = records.state;
  replaceEvents(records, events, newer);
  if (records.state !== before) records.room.version = roomVersionOf(stateEvent(records.state, "m.room.create"));
}

/** Reads every page, since state is not kept by event ID. */
export function redactState(records: RoomDraft, redactions: Redactions): void {
  const { version } = records.room;
  const events = stateEvents(records.state);
  const stripped = events.map((event) => applyRedactions(event, redactions, version));
  replaceEvents(
    records,
    stripped.filter((event, n) => event !== events[n]),
    (_previous, event) => event,
  );
}

/** Forgets the state and all that follows from it. The history, the receipts and the account data stay. */
export function clearState(records: RoomDraft): void {
  const { id, accountData, version, isProvisional } = records.room;
  records.room = { ...emptyRoom(id, nextId(records)), accountData, version, ...(isProvisional && { isProvisional }) };
  records.state = PagedMap.of("state");
}

/** Sync may have missed changes of membership, so the members are fetched again before anything relies on them. */
export function invalidateMembers(records: RoomDraft): void {
  records.room.epoch = nextId(records);
  records.room.hasAllMembers = false;
}

/** A member event to replace, or without an `event` to delete, unless it is no longer the one that was `expected`. */
export interface MemberCorrection {
  readonly userId: string;
  readonly expected: StateEvent | undefined;
  readonly event: StateEvent | undefined;
}

/** The new names must be in the index already. */
export function correctMembers(records: RoomDraft, corrections: readonly MemberCorrection[]): void {
  const stored = memberEvents(
    records.state,
    corrections.map(({ userId }) => userId),
  );
  let growth = 0;
  records.state = records.state.with((update) => {
    for (const [n, { userId, expected, event }] of corrections.entries()) {
      const previous = stored[n];
      if (Boolean(previous) !== Boolean(expected) || previous?.event_id !== expected?.event_id) continue;
      growth += Number(isJoinedOrInvited(event)) - Number(isJoinedOrInvited(previous));
      update(eventKey(MEMBER, userId), () => event && newer(previous, event));
    }
  });
  countMembers(records, growth);
}

/** Adds users to the index of names. Each key is one of `nameKeysOf` their events. */
export function indexNames(
  records: RoomDraft,
  names: readonly (readonly [key: string, userIds: readonly string[]])[],
): void {
  records.state.getAll(names.map(([key]) => key));
  records.state = records.state.with((update) => {
    for (const [key, userIds] of names) update(key, (entry) => [...new Set([...asHolders(entry), ...userIds])]);
  });
}

/** Makes the index of names and the count of members afresh from the member events. */
export function rebuildNameIndex(records: RoomDraft): void {
  const { state } = records;
  const members = stateEvents(state, MEMBER).filter(isJoinedOrInvited);
  const index = state.pages().flatMap((page) => [...page].filter(([, entry]) => !isStoredEvent(entry)));
  records.state = state.with((update) => index.forEach(([key]) => update(key, () => undefined)));
  const names = new Map<string, string[]>();
  for (const member of members)
    for (const key of nameKeysOf(member))
      if (!names.get(key)?.push(member.state_key)) names.set(key, [member.state_key]);
  indexNames(records, [...names]);
  records.room.knownMembers = members.length;
}

function replaceEvents(
  records: RoomDraft,
  events: readonly StateEvent[],
  choose: (previous: StateEvent | undefined, event: StateEvent) => StateEvent,
): void {
  const { state } = records;
  if (state.pageCount > 1) {
    // Reading first has all the pages loaded in two rounds, and not one by one.
    const stored = state.getAll(events.map((event) => eventKey(event.type, event.state_key))).map(asEvent);
    state.getAll([...stored, ...events].filter((event) => event?.type === MEMBER).flatMap(nameKeysOf));
  }
  let growth = 0;
  records.state = state.with((update) => {
    for (const event of events) {
      let [previous, next]: (StateEvent | undefined)[] = [];
      update(eventKey(event.type, event.state_key), (entry) => (next = choose((previous = asEvent(entry)), event)));
      if (event.type !== MEMBER || next === previous) continue;
      growth += Number(isJoinedOrInvited(next)) - Number(isJoinedOrInvited(previous));
      moveName(update, event.state_key, nameKeysOf(previous), nameKeysOf(next));
    }
  });
  countMembers(records, growth);
}

function moveName(update: Update<StateEntry>, userId: string, from: readonly string[], to: readonly string[]): void {
  for (const key of from.filter((one) => !to.includes(one))) {
    update(key, (entry) => {
      const rest = asHolders(entry).filter((holder) => holder !== userId);
      return rest.length > 0 ? rest : undefined;
    });
  }
  for (const key of to.filter((one) => !from.includes(one)))
    update(key, (entry) => (asHolders(entry).includes(userId) ? entry : [...asHolders(entry), userId]));
}

/** Records from format 1 have no count until they are repaired. */
function countMembers({ room }: RoomDraft, growth: number): void {
  if (room.knownMembers !== undefined) room.knownMembers += growth;
}

/** A second copy of an event can only add that it was redacted. It must never undo that. */
function newer(previous: StateEvent | undefined, event: StateEvent): StateEvent {
  if (!previous) return event;
  const isRepeat =
    event.event_id === undefined
      ? isEqual(previous, event)
      : previous.event_id === event.event_id && (isRedacted(previous) || !isRedacted(event));
  return isRepeat ? previous : event;
}
