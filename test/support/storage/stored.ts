import { inspect } from "node:util";
import type { ClientStorage } from "matrix-stores";

/** The records of one table. */
export const storedIn = (storage: ClientStorage, table: string) =>
  storage.connect("default").transact("read", (tx) => tx.list(table, ""));

/** Every chunk of every log, wherever it is kept. */
export async function storedChunks(storage: ClientStorage) {
  const [chunks, rooms] = await Promise.all([storedIn(storage, "chunks"), storedIn(storage, "rooms")]);
  return [...chunks, ...rooms.flatMap((room) => room.tail?.chunk ?? [])];
}

/** All that is stored of rooms, as text to search. */
export async function everythingIn(storage: ClientStorage) {
  const records = await Promise.all(["summaries", "rooms", "state", "chunks"].map((table) => storedIn(storage, table)));
  return inspect(records, { depth: null, maxArrayLength: null, maxStringLength: null });
}
