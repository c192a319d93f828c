import type { Room } from "../client/handles.js";
import { memoizeWeaklyFor } from "../client/memoize.js";
import { runtimeOf } from "../client/runtime.js";
import { PENDING, UNREADABLE } from "../log/chunk-index.js";
import { MAIN, readRoomLog } from "../log/room-log.js";
import { compact } from "../protocol/json.js";
import type { Store } from "../reactive/store.js";
import type { Reader } from "../storage/transaction.js";
import { queryStore } from "../stores/context.js";

/** How much of a room `searchLocal` can see. */
export interface SearchCoverage {
  /** Every event from this time on is stored. Missing if none is. Older ones may be too, beyond a gap. */
  readonly since?: number;
  /** How many events that is, of any type. */
  readonly events: number;
  /** The server has nothing older that it would give this user. */
  readonly isComplete: boolean;
  /** Some of those events are not decrypted, and so are not found. */
  readonly hasUnreadable: boolean;
}

const NOTHING: SearchCoverage = { events: 0, isComplete: false, hasUnreadable: false };

/** It goes by what is stored now, so it grows as history is loaded, and shrinks when that is evicted. */
export function searchCoverage$(room: Room): Store<SearchCoverage> {
  return memoizeWeaklyFor(room, ["search-coverage", checkRoom(room).id], (runtime) =>
    queryStore(runtime, NOTHING, (reader) => readCoverage(reader, room.id)),
  );
}

export async function readCoverage(reader: Reader, roomId: string): Promise<SearchCoverage> {
  const log = await readRoomLog(reader, roomId);
  const run = log.lastRun();
  const oldest = run.find(({ size }) => size > 0);
  return compact({
    since: oldest && (await log.read(oldest)).events[0]?.origin_server_ts,
    events: run.reduce((sum, { size }) => sum + size, 0),
    isComplete: run.length > 0 && !log.chunksOf(MAIN).some(({ gap }) => gap),
    hasUnreadable: log.mentioning([PENDING, UNREADABLE], run).length > 0,
  });
}

export function checkRoom(room: Room): Room {
  runtimeOf(room);
  if (!("timeline" in room)) throw new TypeError("Expected a room from client.room(), but this is a client.");
  return room;
}
