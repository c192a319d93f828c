import { nextTask } from "../http/waiting.js";
import type { Database } from "../reactive/database.js";
import { estimateSize } from "../storage/estimate-size.js";
import { roomKey, type ChunkInfo } from "../storage/records.js";
import type { Reader } from "../storage/transaction.js";
import { evictableChunks } from "./reducers/trim.js";
import { allChunks, logsOf } from "./room-log.js";

export interface RoomSize {
  readonly id: string;
  /** All that is stored of the room. */
  readonly bytes: number;
  /** The part of it that the budget can evict. */
  readonly history: number;
  readonly openedAt: number;
}

/** Few enough that a new message does not wait long behind them. */
const ROOMS_PER_SLICE = 8;

/** Reads the rooms whole, a few to a transaction. A room that is not stored has a size of about nothing. */
export async function measureRooms(
  database: Database,
  rooms: readonly { readonly id: string }[],
  signal: AbortSignal,
): Promise<RoomSize[]> {
  const sizes: RoomSize[] = [];
  while (sizes.length < rooms.length) {
    const slice = rooms.slice(sizes.length, sizes.length + ROOMS_PER_SLICE);
    sizes.push(...(await database.read((reader) => Promise.all(slice.map(({ id }) => measureRoom(reader, id))))));
    await nextTask();
    signal.throwIfAborted();
  }
  return sizes;
}

async function measureRoom(reader: Reader, id: string): Promise<RoomSize> {
  const records = await Promise.all([
    reader.get("rooms", id),
    reader.get("summaries", id),
    reader.list("state", roomKey(id)),
    reader.list("receipts", roomKey(id)),
  ]);
  const [room, summary] = records;
  const logs = logsOf(room);
  const sizeOf = async (infos: readonly ChunkInfo[]): Promise<number> =>
    estimateSize(await Promise.all(infos.map((info) => reader.get("chunks", roomKey(id, info.id)))));
  const evictable = evictableChunks({ ...logs, room, summary });
  return {
    id,
    bytes: estimateSize(records) + (await sizeOf(allChunks(logs))),
    // A chunk's index, which is in the room's record, goes with it.
    history: evictable.length && estimateSize(evictable) + (await sizeOf(evictable)),
    openedAt: room?.openedAt ?? 0,
  };
}
