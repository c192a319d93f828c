import type { RoomEvent, StateEvent } from "../protocol/events.js";
import type { Receipt, UnreadCounts } from "../storage/records.js";
import type { DataEvent } from "./decoder.js";

export type Section = "leave" | "knock" | "invite" | "join";

/** One section of a `/sync` response, for one room. */
export interface RoomUpdate {
  readonly section: Section;
  /** Every change to the current state, in order. */
  readonly state: readonly StateEvent[];
  readonly timeline: { readonly events: readonly RoomEvent[]; readonly limited: boolean; readonly from?: string };
  /** The response's `summary`. */
  readonly members: { readonly heroes?: string[]; readonly joinedCount?: number; readonly invitedCount?: number };
  readonly unread?: ReadonlyMap<string, UnreadCounts>;
  readonly accountData: readonly DataEvent[];
  readonly receipts: readonly Receipt[];
  readonly typing?: readonly string[];
  /** What time our homeserver has, where the update shows it. */
  readonly serverTime?: number;
}
