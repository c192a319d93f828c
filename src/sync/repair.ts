import { nextTask } from "../http/waiting.js";
import { repairRoom } from "../log/reducers/repair.js";
import { refreshSummary } from "../log/summary/summarize.js";
import { updateRoom } from "../log/update-room.js";
import type { Database } from "../reactive/database.js";
import { SINGLETON_KEY, type Records } from "../storage/records.js";
import { positionAt, ROOMS_PER_TRANSACTION } from "./commit.js";
import type { SyncEncryption } from "./encryption.js";

/** The cache says its own format, since a storage other than IndexedDB has no version to go by. */
export function needsRepair(position: Records["sync"] | undefined): boolean {
  return position?.token !== undefined && position.summaryRules === undefined;
}

/**
 * Works out an earlier release's summaries again, and mends what format 1 could get wrong. It does so in place, so that
 * all of the cache still shows offline. It runs before sync does, and so before anything is sent. One that is cut short
 * goes on from the room that it had reached.
 */
export async function repairCache(
  database: Database,
  encryption: SyncEncryption | undefined,
  signal: AbortSignal,
): Promise<void> {
  const summaries = await database.read((reader) => reader.list("summaries", ""));
  const ids = summaries.map(({ id }) => id).sort();
  for (let isDone = false; !isDone; await nextTask()) {
    signal.throwIfAborted();
    isDone = await database.write(async (writer) => {
      const position = await writer.get("sync", SINGLETON_KEY);
      if (!needsRepair(position)) return true;
      const slice = ids.filter((id) => id > (position?.repairedUpTo ?? "")).slice(0, ROOMS_PER_TRANSACTION);
      const now = Date.now();
      const isFormat1 = position?.format === undefined;
      for (const id of slice)
        await updateRoom(writer, id, isFormat1 ? (records) => repairRoom(records, now) : refreshSummary);
      const encrypted = summaries.filter((room) => room.encryption === "on" && slice.includes(room.id));
      if (isFormat1 && encrypted.length > 0)
        encryption?.replaceRoomKeys(
          writer,
          encrypted.map(({ id }) => id),
        );
      const isLast = slice.at(-1) === ids.at(-1) || slice.length === 0;
      writer.put(
        "sync",
        SINGLETON_KEY,
        isLast ? positionAt(position?.token) : { ...position, repairedUpTo: slice.at(-1) },
      );
      return isLast;
    });
  }
}
