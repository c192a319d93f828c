import { encryptedContent, type RoomEvent } from "../../protocol/events.js";
import { withBundled } from "../../protocol/relations.js";
import { PagedMap } from "../paged-map.js";
import { findEvent, logNames } from "../room-log.js";
import { emptyRoom, nextId, type RoomDraft } from "../room-records.js";
import { dropChunks } from "./chunks.js";
import { confirmEchoes, resolveTargets } from "./echoes.js";
import { applyStoredRedactions } from "./redactions.js";

/** Does what follows from events that have just been put in a log, by sync or by paging. */
export function afterInsert(records: RoomDraft, arrived: readonly RoomEvent[]): void {
  if (records.room.mentions?.length || arrived.some((event) => withBundled(event).some(encryptedContent)))
    records.needsDecryption = true;
  if (arrived.length === 0) return;
  applyStoredRedactions(records, arrived);
  confirmEchoes(records, arrived);
}

/** The server has given an outbox entry its event ID. The echo may be stored already, with no transaction ID to know it by. */
export function confirmAccepted(records: RoomDraft, key: string, eventId: string): void {
  resolveTargets(records, key, eventId);
  const echo = findEvent(records, eventId);
  if (echo) afterInsert(records, [echo]);
}

/** Forgets everything but the summary, which remembers that the room is encrypted. */
export function clearRoom(records: RoomDraft): void {
  records.room = emptyRoom(records.room.id, nextId(records));
  records.state = PagedMap.of("state");
  records.receipts = PagedMap.of("receipts");
  for (const name of logNames(records)) dropChunks(records, name);
}

export function deleteRoom(records: RoomDraft): void {
  clearRoom(records);
  records.exists = false;
}
