import { DamagedRecordError, roomKey, type OutboxEntry } from "../storage/records.js";
import type { Reader } from "../storage/transaction.js";
import { NotLoaded } from "./overlay.js";

/** Runs a pure function, loading the chunks and pages that it turns out to need. It may run several times. */
export async function withLoading<T>(
  reader: Reader,
  roomId: string,
  run: (outbox?: readonly OutboxEntry[]) => T,
): Promise<T> {
  for (let outbox: readonly OutboxEntry[] | undefined; ;) {
    try {
      return run(outbox);
    } catch (error) {
      if (!(error instanceof NotLoaded)) throw error;
      if (error.missing === "outbox") outbox = await reader.list("outbox", roomKey(roomId));
      else await loadParts(reader, roomId, error.missing);
    }
  }
}

async function loadParts(
  reader: Reader,
  roomId: string,
  { table, ids, into }: Exclude<NotLoaded["missing"], string>,
): Promise<void> {
  const parts = await Promise.all(ids.map((id) => reader.get(table, roomKey(roomId, id))));
  if (parts.includes(undefined)) throw new DamagedRecordError(table);
  ids.forEach((id, n) => into.set(id, parts[n]));
}
