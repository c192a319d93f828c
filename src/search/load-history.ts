import type { Room } from "../client/handles.js";
import { runtimeOf, type Runtime } from "../client/runtime.js";
import { asAccount } from "../features/account/reauthentication.js";
import { invalidAnswer } from "../http/errors.js";
import { withAbort } from "../http/waiting.js";
import { MAIN, readRoomLog } from "../log/room-log.js";
import { deepFreeze } from "../reactive/immutable.js";
import { waitFor } from "../reactive/wait-for.js";
import type { Reader } from "../storage/transaction.js";
import { History, LARGEST_PAGE } from "../stores/timeline/history.js";
import { markAsOpen } from "../stores/timeline/reading.js";
import { checkRoom, readCoverage, type SearchCoverage } from "./coverage.js";

export interface SearchHistoryOptions {
  /** Stops at the first page that reaches this time, in milliseconds. Default: the start of the room. */
  readonly since?: number;
  /** Called after each page, once that is decrypted and can be searched. */
  readonly onProgress?: (coverage: SearchCoverage) => void;
  /** Cancels it. What has been loaded stays, and the next call goes on from there. */
  readonly signal?: AbortSignal;
}

/**
 * Pages a room's older history into the cache, so that `searchLocal` finds it. It is then evicted like any other history.
 */
export async function loadSearchHistory(room: Room, options: SearchHistoryOptions = {}): Promise<SearchCoverage> {
  const runtime = runtimeOf(checkRoom(room));
  const { since, onProgress } = options;
  if (since !== undefined && !Number.isFinite(since))
    throw new TypeError(`since must be a time in milliseconds, but it is ${String(since)}.`);
  if (onProgress !== undefined && typeof onProgress !== "function")
    throw new TypeError("onProgress must be a function.");
  return asAccount(room, options.signal, (_, session) =>
    withAbort([session, runtime.requests.signal], async ({ signal }) => {
      await onceStored(runtime, room.id, signal);
      // The budget would otherwise evict each page as it came.
      const open = markAsOpen(runtime, room.id);
      open.add(runtime.decryptFirst(room.id));
      try {
        return await pageBack(runtime, room.id, { ...options, signal });
      } finally {
        open.unsubscribe();
      }
    }),
  );
}

/** A provisional room's history is neither decrypted nor kept. */
async function onceStored({ database }: Runtime, roomId: string, signal: AbortSignal): Promise<void> {
  const isStored = async (reader: Reader): Promise<boolean> => !(await reader.get("rooms", roomId))?.isProvisional;
  await waitFor(database, isStored, Infinity, signal);
  signal.throwIfAborted();
  if (!(await database.read((reader) => reader.get("rooms", roomId))))
    throw new Error(`${roomId} has no history to load, since this client does not know the room.`);
}

async function pageBack(runtime: Runtime, roomId: string, options: SearchHistoryOptions): Promise<SearchCoverage> {
  const { since = -Infinity, onProgress, signal } = options;
  const { database } = runtime;
  const history = new History(runtime, roomId, signal);
  const coverageNow = async (): Promise<SearchCoverage> =>
    deepFreeze(await database.read((reader) => readCoverage(reader, roomId)));
  const asked = new Set<string>();
  let coverage = await coverageNow();
  while ((coverage.since ?? Infinity) > since) {
    signal?.throwIfAborted();
    const [after] = (await database.read((reader) => readRoomLog(reader, roomId))).lastRun();
    if (!after?.gap) break;
    const place = `${after.gap.id} ${after.from}`;
    // A server whose tokens go round in a circle would be asked for ever.
    if (asked.has(place)) throw invalidAnswer("A page of history", "end");
    asked.add(place);
    await history.fill({ log: MAIN, thread: undefined, after, direction: "older", count: LARGEST_PAGE }, () => {});
    coverage = await coverageNow();
    onProgress?.(coverage);
  }
  // Events that sync or a timeline stored may still await their turn.
  if (coverage.hasUnreadable) await runtime.decrypted(signal);
  return coverageNow();
}
