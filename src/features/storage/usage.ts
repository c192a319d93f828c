import { filter, firstValueFrom, race, type Subscription } from "rxjs";
import type { Client } from "../../client/handles.js";
import { memoizeFor } from "../../client/memoize.js";
import type { Runtime } from "../../client/runtime.js";
import { toError } from "../../http/errors.js";
import { pause, withAbort } from "../../http/waiting.js";
import { measureRooms, type RoomSize } from "../../log/measure.js";
import { abortSignalOf, observe } from "../../reactive/observe.js";
import type { Store } from "../../reactive/store.js";
import type { Writable } from "../../reactive/writable.js";
import { listMedia, sumBytes } from "../../storage/cached-media.js";
import { estimateSize } from "../../storage/estimate-size.js";
import { lazyStore } from "../../stores/context.js";

/** In bytes, estimated from the records. */
export interface StorageUsage {
  readonly budget: number;
  /** The size of the cache: `essential`, `history` and `media` together. */
  readonly total: number;
  /** What the budget never evicts: the room list, account data, and each room's state, receipts and newest events. */
  readonly essential: number;
  readonly history: number;
  readonly media: number;
  /** Unsent events and their files. They do not count towards the budget. */
  readonly outbox: number;
  /** The budget cannot be met, since `essential` alone is over it. */
  readonly isBudgetTooSmall: boolean;
}

/** A busy room is not read again for each message. */
const REMEASURE_MS = 1000;
const ROOM_RECORD = /^(?:summaries|rooms|state|receipts|chunks)\/([^\0]*)/;

/**
 * What the account stores, or `undefined` until it has been measured. Loading it reads the whole cache, in slices. From
 * then on it follows the changes of every tab, about once a second.
 */
export function storageUsage$(client: Client): Store<StorageUsage | undefined> {
  return memoizeFor(client, ["storageUsage$"], (runtime) =>
    lazyStore<StorageUsage | undefined>(runtime, undefined, (writable, subscription) =>
      followUsage(runtime, writable, subscription),
    ),
  );
}

function followUsage(runtime: Runtime, writable: Writable<StorageUsage | undefined>, subscription: Subscription): void {
  const database = runtime.database.stored;
  const signal = abortSignalOf(subscription);
  const sizes = new Map<string, RoomSize>();
  /** The rooms to measure again. It is `undefined` while nothing at all has changed. */
  let changed: Set<string> | "all" | undefined;
  let isMeasuring = false;

  const measure = async (ids: Set<string> | "all"): Promise<void> => {
    const rooms =
      ids === "all" ? await database.read((reader) => reader.list("summaries", "")) : Array.from(ids, (id) => ({ id }));
    if (ids === "all") sizes.clear();
    for (const size of await measureRooms(database, rooms, signal)) sizes.set(size.id, size);
    const usage = await summarize(runtime, [...sizes.values()]);
    if (!signal.aborted) writable.set(usage);
  };
  const keepMeasuring = async (): Promise<void> => {
    isMeasuring = true;
    try {
      while (changed && !signal.aborted) {
        const ids = changed;
        changed = undefined;
        await measure(ids);
        await rest(runtime, signal);
      }
    } catch (error) {
      changed = "all";
      if (!signal.aborted) writable.set(writable.store.get(), true, toError(error));
    }
    isMeasuring = false;
  };

  const unwatch = database.watch((_reader, changes) => {
    if (changes !== "all" && changes.size === 0) return undefined;
    return Promise.resolve(() => {
      if (changes === "all" || changed === "all") changed = "all";
      else {
        changed ??= new Set();
        for (const address of changes) {
          const id = ROOM_RECORD.exec(address)?.[1];
          if (id !== undefined) changed.add(id);
        }
      }
      if (!isMeasuring) void keepMeasuring();
    });
  });
  subscription.add(unwatch);
}

async function summarize({ database, cacheBudget: budget }: Runtime, rooms: RoomSize[]): Promise<StorageUsage> {
  const [accountData, files, unsent] = await database.stored.read((reader) =>
    Promise.all([reader.list("accountData", ""), listMedia(reader), reader.list("outbox", "")]),
  );
  const history = rooms.reduce((sum, room) => sum + room.history, 0);
  const essential = accountData.reduce((sum, content) => sum + estimateSize(content), sumBytes(rooms) - history);
  const media = sumBytes(files);
  const outbox = unsent.reduce(
    (sum, entry) => sum + estimateSize(entry) + (entry.upload?.size ?? 0) + (entry.upload?.thumbnail?.size ?? 0),
    0,
  );
  const total = essential + history + media;
  return { budget, total, essential, history, media, outbox, isBudgetTooSmall: essential > budget };
}

/** A stopped client has no timers, so there this does not wait. */
function rest({ sync$ }: Runtime, signal: AbortSignal): Promise<unknown> {
  const stopped$ = sync$.pipe(filter(({ status }) => status === "stopped"));
  const rested$ = observe((ended) => withAbort([signal, ended], (either) => pause(REMEASURE_MS, either.signal)));
  return firstValueFrom(race(stopped$, rested$));
}
