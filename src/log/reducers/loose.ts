import { withUnsigned, type RoomEvent } from "../../protocol/events.js";
import { isEqual } from "../../protocol/json.js";
import { bundledThread, withBundled } from "../../protocol/relations.js";
import { chunksOf, idsOf, LOOSE, mentioning, readChunks } from "../room-log.js";
import type { RoomDraft } from "../room-records.js";
import { extend } from "./append.js";
import { dropChunks, mapEvents, rewriteChunk } from "./chunks.js";

const MAX_LOOSE_CHUNKS = 20;

/** Stores events that have no known place, so that edits and redactions reach them. A newer copy replaces an older. */
export function addLooseEvents(records: RoomDraft, events: readonly RoomEvent[]): void {
  const ids = new Set(idsOf(events));
  for (const [info, chunk] of readChunks(records, mentioning(records, ids, chunksOf(records, LOOSE))))
    rewriteChunk(records, info, { ...chunk, events: chunk.events.filter((event) => !ids.has(event.event_id)) });
  updateBundles(records, events.filter(bundledThread));
  extend(records, LOOSE, events);
  dropChunks(records, LOOSE, Math.max(0, chunksOf(records, LOOSE).length - MAX_LOOSE_CHUNKS));
}

/** Gives every stored copy of these events what the server bundles with them now. */
export function updateBundles(records: RoomDraft, fresh: readonly RoomEvent[]): void {
  // A bundle that says the same is left alone, since ours may have been decrypted.
  const gist = (event: RoomEvent): unknown => [withBundled(event).map((e) => e.event_id), bundledThread(event)?.count];
  const byId = new Map(fresh.map((event) => [event.event_id, event]));
  mapEvents(records, byId.keys(), (stored) => {
    const copy = byId.get(stored.event_id ?? "");
    if (!copy || isEqual(gist(copy), gist({ ...copy, unsigned: stored.unsigned }))) return stored;
    return withUnsigned(stored, { "m.relations": copy.unsigned?.["m.relations"] ?? {} });
  });
}
