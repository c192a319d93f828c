import type { RoomEvent } from "../../protocol/events.js";
import { keyOf } from "../../protocol/identifiers.js";
import { stringAt } from "../../protocol/json.js";
import { heldIds } from "../../protocol/redaction.js";
import { relationOf } from "../../protocol/relations.js";
import type { Chunk } from "../../storage/records.js";
import { hash } from "../paged-map.js";

/** Every ID by which a search should find this chunk. A hash that collides only costs a needless read. */
export function marksOf({ events, senders }: Chunk): number[] {
  const ids = new Set([...events.flatMap(mentionsOf), ...senders.flatMap(heldIds)]);
  return Array.from(ids, hash);
}

function mentionsOf(event: RoomEvent): string[] {
  const others = [keyOf(event), relationOf(event)?.target, event.redacts, stringAt(event.content, "redacts")];
  return [...heldIds(event), ...others.filter((id) => id !== undefined)];
}
