import { isCreation } from "../../protocol/events.js";
import type { Profile } from "../../protocol/names.js";
import { nextId, undrafted, type RoomDraft } from "../room-records.js";
import type { RoomUpdate, Section } from "../room-update.js";
import { refreshSummary, summarize } from "../summary/summarize.js";
import { applySync } from "./sync.js";

/** One room of a sliding sync answer. */
export interface ProvisionalUpdate extends Omit<RoomUpdate, "section"> {
  /** Missing if the user's membership has not changed. */
  readonly section?: Section;
  /** The server's rank of the room's latest activity. Higher is later. */
  readonly bumpStamp?: number;
  /** The members that the room is named after. Their events are not sent. */
  readonly heroes?: readonly Profile[];
}

/** Above every stored arrival, which is an ID from the journal. */
const FIRST_ARRIVAL = 2 ** 48;

/** Applies a sliding sync answer to a room in the provisional layer. Gives whether its timeline gained an event. */
export function applyProvisional(records: RoomDraft, update: ProvisionalUpdate, now: number): boolean {
  const { room, summary } = records;
  const wasProvisional = room.isProvisional;
  const previous = room.membership === "ban" ? "leave" : room.membership;
  const section = update.section ?? (wasProvisional && !update.state.some(isCreation) ? previous : "join");
  const arrival = FIRST_ARRIVAL + Math.max(0, update.bumpStamp ?? 0);
  if (!wasProvisional) Object.assign(room, { isProvisional: true, epoch: nextId(records) });
  const fresh = applySync(records, [{ ...update, section }], { now, arrival });
  // A stored room keeps its place until it shows new activity. Any other is ranked by the server alone.
  const isRankedByServer = !summary || (summary.arrival ?? 0) >= FIRST_ARRIVAL;
  if (isRankedByServer) records.rank.arrival = update.bumpStamp === undefined ? (summary?.arrival ?? arrival) : arrival;
  if (update.heroes) {
    // A hero whom the state does not name keeps the profile that the last summary had.
    records.summary = { ...(summary ?? summarize(undrafted(records))), heroes: update.heroes };
    refreshSummary(records);
  }
  return fresh.length > 0;
}
