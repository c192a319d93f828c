import type { StateEvent } from "../protocol/events.js";
import { isEqual, isObject } from "../protocol/json.js";
import { foldName, holdsName, lastNamed, profileOf, type Profile } from "../protocol/names.js";
import type { PowerState } from "../protocol/power-levels.js";
import { applyRedactions, type Redactions } from "../protocol/redaction.js";
import { isRedacted } from "../protocol/relations.js";
import type { Records, RoomRecord } from "../storage/records.js";
import type { Reader } from "../storage/transaction.js";
import { NO_PAGES, PagedMap } from "./paged-map.js";

export const MEMBER = "m.room.member";

type Page = Records["state"];

/**
 * A room's current state, beside an index of who holds each display name, so no lookup needs the whole list.
 * The index may list users who do not hold the name, so that it can be written apart from their events.
 */
export class RoomState extends PagedMap<"state"> {
  /** How many of the stored members are joined or invited. Older records do not say. */
  knownMembers: number | undefined;

  constructor(reader: Reader, roomId: string, room: RoomRecord | undefined) {
    super(reader, "state", roomId, room?.state ?? NO_PAGES);
    this.knownMembers = room ? room.knownMembers : 0;
  }

  async event(type: string, stateKey = ""): Promise<StateEvent | undefined> {
    return asEvent(await this.get(eventKey(type, stateKey)));
  }

  /** Reads every page. */
  async events(type?: string): Promise<StateEvent[]> {
    const events = (await this.pages()).flatMap((page) => [...page.values()].filter(isEvent));
    return type ? events.filter((event) => event.type === type) : events;
  }

  async power(): Promise<PowerState> {
    return { create: await this.event("m.room.create"), levels: await this.event("m.room.power_levels") };
  }

  /** `fallback` is an old member event, for a sender whom the current state does not name. */
  async profile(userId: string, fallback?: StateEvent): Promise<Profile> {
    const current = await this.event(MEMBER, userId);
    const member = [current, fallback].map(lastNamed).find((event) => holdsName(event) || foldName(event)) ?? fallback;
    return profileOf(userId, member, await this.#hasNamesake(userId, member));
  }

  apply(event: StateEvent): Promise<void> {
    return this.#replace(event, (previous) => newer(previous, event));
  }

  /** Replaces or deletes a member event, if it is still `expected`. The new name must be in the index already. */
  correctMember(userId: string, expected: StateEvent | undefined, event: StateEvent | undefined): Promise<void> {
    return this.update(eventKey(MEMBER, userId), (entry) => {
      const previous = asEvent(entry);
      if (Boolean(previous) !== Boolean(expected) || previous?.event_id !== expected?.event_id) return previous;
      this.#count(previous, event);
      return event && newer(previous, event);
    });
  }

  /** `key` is one of `nameKeysOf` these users' events. */
  index(key: string, userIds: readonly string[]): Promise<void> {
    return this.update(key, (entry) => [...new Set([...asHolders(entry), ...userIds])]);
  }

  /** Makes the index and the count afresh from the member events. */
  async reindex(): Promise<void> {
    const names = new Map<string, string[]>();
    const members = (await this.events(MEMBER)).filter(holdsName);
    for (const member of members)
      for (const key of nameKeysOf(member))
        if (!names.get(key)?.push(member.state_key)) names.set(key, [member.state_key]);
    for (const page of await this.pages())
      for (const [key, entry] of [...page]) if (!isEvent(entry)) await this.update(key, () => undefined);
    for (const [key, userIds] of names) await this.index(key, userIds);
    this.knownMembers = members.length;
  }

  /** Reads every page, since state is not kept by event ID. */
  async redact(redactions: Redactions, version: number | undefined): Promise<void> {
    for (const event of await this.events()) {
      const stripped = applyRedactions(event, redactions, version);
      if (stripped !== event) await this.#replace(event, () => stripped);
    }
  }

  override clear(): void {
    super.clear();
    this.knownMembers = 0;
  }

  async #replace(
    { type, state_key: stateKey }: StateEvent,
    change: (previous: StateEvent | undefined) => StateEvent,
  ): Promise<void> {
    let [before, after]: [string[], string[]] = [[], []];
    await this.update(eventKey(type, stateKey), (entry) => {
      const previous = asEvent(entry);
      const next = change(previous);
      if (type === MEMBER && next !== previous) {
        [before, after] = [nameKeysOf(previous), nameKeysOf(next)];
        this.#count(previous, next);
      }
      return next;
    });
    for (const key of before) {
      if (after.includes(key)) continue;
      await this.update(key, (entry) => {
        const rest = asHolders(entry).filter((userId) => userId !== stateKey);
        return rest.length > 0 ? rest : undefined;
      });
    }
    for (const key of after) {
      if (before.includes(key)) continue;
      await this.update(key, (entry) =>
        asHolders(entry).includes(stateKey) ? entry : [...asHolders(entry), stateKey],
      );
    }
  }

  #count(previous: StateEvent | undefined, next: StateEvent | undefined): void {
    if (this.knownMembers !== undefined) this.knownMembers += Number(holdsName(next)) - Number(holdsName(previous));
  }

  async #hasNamesake(userId: string, member: StateEvent | undefined): Promise<boolean> {
    const name = foldName(member);
    for (const key of keysFor(member)) {
      for (const otherId of asHolders(await this.get(key))) {
        const other = otherId === userId ? undefined : await this.event(MEMBER, otherId);
        if (holdsName(other) && foldName(other) === name) return true;
      }
    }
    return false;
  }
}

export async function readRoomState(reader: Reader, roomId: string): Promise<RoomState> {
  return new RoomState(reader, roomId, await reader.get("rooms", roomId));
}

export function membersOn(page: Page): StateEvent[] {
  return [...page.values()].filter(isEvent).filter((event) => event.type === MEMBER);
}

export function eventKey(type: string, stateKey: string): string {
  return `${type.length}:${type}${stateKey}`;
}

/** Where the index lists this member. */
export function nameKeysOf(member: StateEvent | undefined): string[] {
  return holdsName(member) ? keysFor(member) : [];
}

function keysFor(member: StateEvent | undefined): string[] {
  const name = foldName(member);
  return name ? [`#${name}`] : [];
}

function isEvent(entry: unknown): entry is StateEvent {
  return isObject(entry);
}

function asEvent(entry: unknown): StateEvent | undefined {
  return isEvent(entry) ? entry : undefined;
}

function asHolders(entry: unknown): readonly string[] {
  return Array.isArray(entry) ? (entry as string[]) : [];
}

/** A second copy of an event can only add the news that it was redacted. It must never undo that. */
function newer(previous: StateEvent | undefined, event: StateEvent): StateEvent {
  if (!previous) return event;
  const isRepeat =
    event.event_id === undefined
      ? isEqual(previous, event)
      : previous.event_id === event.event_id && (isRedacted(previous) || !isRedacted(event));
  return isRepeat ? previous : event;
}
