import type { RoomLog } from "../../log/room-log.js";
import type { RoomEvent } from "../../protocol/events.js";
import { redactionTarget } from "../../protocol/redaction.js";
import { isAggregated, MAX_RELATION_DEPTH, relationOf } from "../../protocol/relations.js";

/** The event that a timeline opens at. */
export interface Anchor {
  readonly id: string;
  /** Missing while it is not stored. */
  readonly event: RoomEvent | undefined;
  /** The link was to an edit, a reaction or a redaction, and this is the event that it applies to. */
  readonly isTarget: boolean;
}

/** Follows a link through edits, reactions and redactions, as far as the server gives the events. */
export async function findAnchor(
  log: RoomLog,
  link: string,
  version: number | undefined,
  unavailable: ReadonlySet<string>,
): Promise<Anchor> {
  let [id, event] = [link, await log.find(link)];
  for (let hops = 0; event && isAggregated(event) && hops < MAX_RELATION_DEPTH; hops++) {
    const target = redactionTarget(event, version) ?? relationOf(event)?.target;
    if (!target?.startsWith("$") || unavailable.has(target)) break;
    [id, event] = [target, await log.find(target)];
  }
  return { id: event?.event_id ?? id, event, isTarget: id !== link };
}
