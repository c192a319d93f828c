import type { StateEvent } from "../protocol/events.js";
import { isObject } from "../protocol/json.js";
import { foldName, isJoinedOrInvited, lastNamed, profileOf, type Profile } from "../protocol/names.js";
import type { PowerState } from "../protocol/power-levels.js";
import type { Records, RoomRecord } from "../storage/records.js";
import type { Reader } from "../storage/transaction.js";
import { withLoading } from "./load-room.js";
import { PagedMap } from "./paged-map.js";

export const MEMBER = "m.room.member";

type Page = Records["state"];
/** An event, or the users who hold a display name. Format 1 has only how many do. */
export type StateEntry = NonNullable<ReturnType<Page["get"]>>;

/**
 * A room's current state, beside an index of who holds each display name, so no lookup needs the whole list.
 * The index may list users who do not hold the name, so that it can be written apart from their events.
 */
export type State = PagedMap<StateEntry>;

export function stateEvent(state: State, type: string, stateKey = ""): StateEvent | undefined {
  return asEvent(state.get(eventKey(type, stateKey)));
}

/** Reads every page. */
export function stateEvents(state: State, type?: string): StateEvent[] {
  const events = state.pages().flatMap((page) => [...page.values()].filter(isStoredEvent));
  return type ? events.filter((event) => event.type === type) : events;
}

export function memberEvents(state: State, userIds: readonly string[]): (StateEvent | undefined)[] {
  return state.getAll(userIds.map((userId) => eventKey(MEMBER, userId))).map(asEvent);
}

export function powerIn(state: State): PowerState {
  return { create: stateEvent(state, "m.room.create"), levels: stateEvent(state, "m.room.power_levels") };
}

/** `fallback` is an old member event, for a sender whom the current state does not name. */
export function profileIn(state: State, userId: string, fallback?: StateEvent): Profile {
  const current = stateEvent(state, MEMBER, userId);
  const member =
    [current, fallback].map(lastNamed).find((event) => isJoinedOrInvited(event) || foldName(event)) ?? fallback;
  const name = foldName(member);
  const isNamesake = (otherId: string): boolean => {
    const other = otherId === userId ? undefined : stateEvent(state, MEMBER, otherId);
    return isJoinedOrInvited(other) && foldName(other) === name;
  };
  return profileOf(userId, member, !!name && asHolders(state.get(nameKey(name))).some(isNamesake));
}

/** The selectors above, for a query: each loads the pages that it needs. */
export class RoomState {
  readonly pageCount: number;
  readonly select: <T>(selector: (state: State) => T) => Promise<T>;

  constructor(reader: Reader, roomId: string, room: RoomRecord | undefined) {
    const state = PagedMap.of("state", room?.state);
    this.pageCount = state.pageCount;
    this.select = (selector) => withLoading(reader, roomId, () => selector(state));
  }

  readonly event = (type: string, stateKey?: string): Promise<StateEvent | undefined> =>
    this.select((state) => stateEvent(state, type, stateKey));
  readonly events = (type?: string): Promise<StateEvent[]> => this.select((state) => stateEvents(state, type));
  readonly pages = (from: number, to: number): Promise<Page[]> => this.select((state) => state.pages(from, to));
  readonly power = (): Promise<PowerState> => this.select(powerIn);
  readonly profile = (userId: string, fallback?: StateEvent): Promise<Profile> =>
    this.select((state) => profileIn(state, userId, fallback));
}

export async function readRoomState(reader: Reader, roomId: string): Promise<RoomState> {
  return new RoomState(reader, roomId, await reader.get("rooms", roomId));
}

export function membersOn(page: Page): StateEvent[] {
  return [...page.values()].filter(isStoredEvent).filter((event) => event.type === MEMBER);
}

export function eventKey(type: string, stateKey: string): string {
  return `${type.length}:${type}${stateKey}`;
}

/** Where the index lists this member. */
export function nameKeysOf(member: StateEvent | undefined): string[] {
  const name = isJoinedOrInvited(member) && foldName(member);
  return name ? [nameKey(name)] : [];
}

function nameKey(name: string): string {
  return `#${name}`;
}

export function isStoredEvent(entry: unknown): entry is StateEvent {
  return isObject(entry);
}

export function asEvent(entry: unknown): StateEvent | undefined {
  return isStoredEvent(entry) ? entry : undefined;
}

export function asHolders(entry: unknown): readonly string[] {
  return Array.isArray(entry) ? (entry as string[]) : [];
}
