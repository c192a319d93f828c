import type { StateEvent } from "../protocol/events.js";
import { isEqual } from "../protocol/json.js";
import { foldName, holdsName, profileOf, type Profile } from "../protocol/names.js";
import type { PowerState } from "../protocol/power-levels.js";
import { applyRedactions, type Redactions } from "../protocol/redaction.js";
import { isRedacted } from "../protocol/relations.js";
import type { Reader } from "../storage/ledger.js";
import type { RoomRecord } from "../storage/records.js";
import { NO_PAGES, PagedMap } from "./paged-map.js";

export const MEMBER = "m.room.member";

/** A room's current state, beside a count of who holds each display name, so no lookup needs the whole list. */
export class RoomState extends PagedMap<"state"> {
  constructor(reader: Reader, roomId: string, room: RoomRecord | undefined) {
    super(reader, "state", roomId, room?.state ?? NO_PAGES);
  }

  async event(type: string, stateKey = ""): Promise<StateEvent | undefined> {
    const entry = await this.get(eventKey(type, stateKey));
    return typeof entry === "object" ? entry : undefined;
  }

  /** Reads every page. */
  async events(type?: string): Promise<StateEvent[]> {
    const entries = (await this.pages()).flatMap((page) => [...page.values()]);
    return entries.filter((entry) => typeof entry === "object").filter((event) => !type || event.type === type);
  }

  async power(): Promise<PowerState> {
    return { create: await this.event("m.room.create"), levels: await this.event("m.room.power_levels") };
  }

  /** `fallback` is an old member event, for a sender whom the current state does not name. */
  async profile(userId: string, fallback?: StateEvent): Promise<Profile> {
    const current = await this.event(MEMBER, userId);
    const member = current && (holdsName(current) || foldName(current)) ? current : fallback;
    const name = foldName(member);
    return profileOf(userId, member, name ? (await this.#holders(name)) - Number(holdsName(current)) : 0);
  }

  apply(event: StateEvent): Promise<void> {
    return this.#replace(event, (previous) => (previous && isRepeat(previous, event) ? previous : event));
  }

  /** Reads every page, since state is not kept by event ID. */
  async redact(redactions: Redactions, version: number | undefined): Promise<void> {
    for (const event of await this.events()) {
      const stripped = applyRedactions(event, redactions, version);
      if (stripped !== event) await this.#replace(event, () => stripped);
    }
  }

  async #replace(
    { type, state_key: stateKey }: StateEvent,
    change: (previous: StateEvent | undefined) => StateEvent,
  ): Promise<void> {
    let [before, after] = ["", ""];
    await this.update(eventKey(type, stateKey), (entry) => {
      const previous = typeof entry === "object" ? entry : undefined;
      const next = change(previous);
      if (type === MEMBER) [before, after] = [heldName(previous), heldName(next)];
      return next;
    });
    if (before === after) return;
    if (before) await this.update(nameKey(before), (count = 0) => Number(count) - 1 || undefined);
    if (after) await this.update(nameKey(after), (count = 0) => Number(count) + 1);
  }

  async #holders(name: string): Promise<number> {
    const count = await this.get(nameKey(name));
    return typeof count === "number" ? count : 0;
  }
}

export async function readRoomState(reader: Reader, roomId: string): Promise<RoomState> {
  return new RoomState(reader, roomId, await reader.get("rooms", roomId));
}

function heldName(member: StateEvent | undefined): string {
  return holdsName(member) ? foldName(member) : "";
}

/** A second copy of an event can only add the news that it was redacted. It must never undo that. */
function isRepeat(previous: StateEvent, event: StateEvent): boolean {
  if (event.event_id === undefined) return isEqual(previous, event);
  return previous.event_id === event.event_id && (isRedacted(previous) || !isRedacted(event));
}

function eventKey(type: string, stateKey: string): string {
  return `${type.length}:${type}${stateKey}`;
}

function nameKey(name: string): string {
  return `#${name}`;
}
