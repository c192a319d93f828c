import { pause } from "../http/waiting.js";
import type { Database } from "../reactive/database.js";
import type { Report } from "../reactive/store.js";
import { tryLock } from "../reactive/try-lock.js";
import { dropMedia, listMedia, sumBytes } from "../storage/cached-media.js";
import { estimateSize } from "../storage/estimate-size.js";
import { SINGLETON_KEY } from "../storage/records.js";
import { measureRooms, type RoomSize } from "./measure.js";
import { evictHistory } from "./reducers/trim.js";
import { updateRoom } from "./update-room.js";

export const DEFAULT_BUDGET = 512 * 2 ** 20;
/** Eviction goes this far below the budget, and a cache that cannot shrink grows this much between measurements. */
export const SLACK = 1.1;
/** The key in `sync` of what the last measurement found. */
export const MEASURED = "measured";

const DELAY_MS = 1000;
/** A room's lock that is not free by then belongs to a reader. */
const LOCK_WAIT_MS = 500;

export interface BudgetHost {
  readonly database: Database;
  readonly report: Report;
  readonly cacheBudget: number;
}

/** Each open timeline of the room holds this lock or queues for it, so it is free only if no tab has one open. */
export function readingLock(roomId: string): string {
  return `reading:${roomId}`;
}

/**
 * Keeps the cache within its budget until `signal` aborts. It does nothing while the journal's running estimate is
 * within the budget. Returns a function that checks at once.
 */
export function enforceBudget(host: BudgetHost, login: string, signal: AbortSignal): () => Promise<void> {
  const { report, cacheBudget: budget } = host;
  const database = host.database.stored;
  let limit = budget;
  /** The size as last measured, less what has been evicted since. */
  let total = 0;
  /** The rooms that had history to evict, the least recently opened first. */
  let candidates = new Set<RoomSize>();
  let checking = Promise.resolve();
  let waiting: Promise<void> | undefined;

  const measure = async (estimate: number): Promise<void> => {
    const [summaries, accountData, media] = await database.read((reader) =>
      Promise.all([reader.list("summaries", ""), reader.list("accountData", ""), listMedia(reader)]),
    );
    const rooms = await measureRooms(database, summaries, signal);
    const essential = rooms.reduce((sum, room) => sum + room.bytes - room.history, estimateSize(accountData));
    // Downloads keep to the media's share by themselves, unless the budget was lowered or the rest has grown.
    const hasRoom = essential + sumBytes(media) <= budget;
    total = estimateSize(accountData) + sumBytes(rooms) + (hasRoom ? sumBytes(media) : 0);
    candidates = new Set(rooms.filter((room) => room.history).sort((a, b) => a.openedAt - b.openedAt));
    await database.write(async (writer) => {
      if ((await writer.get("session", SINGLETON_KEY))?.login !== login) return;
      if (!hasRoom) await dropMedia(writer);
      // What was added during the measurement still counts.
      writer.cacheBytes = total + Math.max(0, writer.cacheBytes - estimate);
      writer.put("sync", MEASURED, { essential });
    });
  };

  const evict = async (room: RoomSize): Promise<void> => {
    await database.write(async (writer) => {
      await updateRoom(writer, room.id, evictHistory);
      writer.cacheBytes -= room.history;
    });
    total -= room.history;
    candidates.delete(room);
  };

  const check = async (): Promise<void> => {
    signal.throwIfAborted();
    const [measured, estimate] = await database.read(
      async (reader) => [await reader.get("sync", MEASURED), reader.cacheBytes] as const,
    );
    limit = Math.max(budget, (measured?.essential ?? 0) * SLACK);
    if (estimate <= limit) return;
    // Rooms that were passed over since they were open are tried again without another measurement.
    if (estimate > total * SLACK || candidates.size === 0) await measure(estimate);
    for (const room of candidates) {
      if (total * SLACK > budget)
        await tryLock(database.connection, readingLock(room.id), LOCK_WAIT_MS, signal, () => evict(room).catch(report));
    }
  };

  const checkNow = (): Promise<void> =>
    (checking = checking.then(check).catch((error: Error) => void (signal.aborted || report(error))));
  const unwatch = database.watch((reader) => {
    if (reader.cacheBytes > limit)
      waiting ??= pause(DELAY_MS, signal)
        .then(() => checking)
        .then(() => ((waiting = undefined), checkNow()));
    return undefined;
  });
  signal.addEventListener("abort", unwatch);
  return checkNow;
}
