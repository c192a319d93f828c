import type { Immer } from "immer";
import { immer } from "../reactive/immer.js";
import { emptyRoom, type RoomDraft, type RoomRecords } from "./room-records.js";

/** A recipe that changes a room's records. It does no I/O, and may be run again once more of the room is loaded. */
export type Reducer<T> = (records: RoomDraft) => T;

/** Our own, so that an app's settings for immer change nothing here. Stores freeze what they hand out, and only that. */
let instance: Immer | undefined;

/** Gives the records after `reducer`, and its result, which must hold no part of the draft. */
export function reduce<T>(records: RoomRecords, reducer: Reducer<T>): [next: RoomRecords, result: T] {
  // Drafts cost a tenth of a first sync, and a new room has nothing stored for them to protect.
  if (!records.exists && records.outbox?.length === 0) {
    const copy = { ...records, room: emptyRoom(records.room.id, records.room.epoch), rank: { ...records.rank } };
    return [copy, reducer(copy as RoomDraft)];
  }
  // Not on import, which has no side effects.
  if (!instance) immer.enableMapSet();
  instance ??= new immer.Immer({ autoFreeze: false });
  let result: T | undefined;
  const next = instance.produce(records, (draft) => void (result = reducer(draft as unknown as RoomDraft)));
  return [next, result as T];
}
