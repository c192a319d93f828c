import { getThreadRoots } from "../../api/index.js";
import type { Room } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import type { Runtime } from "../../client/runtime.js";
import { readOutbox } from "../../log/echoes.js";
import { MAIN, readRoomLog } from "../../log/room-log.js";
import { arrayAt, compareText, stringAt } from "../../protocol/json.js";
import { threadOf } from "../../protocol/relations.js";
import { loadState$ } from "../../reactive/load-state.js";
import { markRaw } from "../../reactive/mark-raw.js";
import { abortSignalOf } from "../../reactive/observe.js";
import { query } from "../../reactive/query.js";
import type { Store } from "../../reactive/store.js";
import type { Reader } from "../../storage/transaction.js";
import { lazyStore } from "../../stores/context.js";
import { createPagedList, type FetchPage, type PagedList } from "../../stores/paged-list.js";
import { eventItem } from "../../stores/timeline/event-item.js";
import { History } from "../../stores/timeline/history.js";
import { readItemContext } from "../../stores/timeline/item-context.js";
import type { EventItem } from "../../stores/timeline/item.js";
import { MissingEvents } from "../../stores/timeline/missing-events.js";
import { markAsOpen } from "../../stores/timeline/reading.js";
import { ThreadCheck } from "../../stores/timeline/thread-check.js";

export interface ThreadListOptions {
  /** Only the threads that the user started or replied in. */
  readonly participated?: boolean;
}

/** How many of the newest stored chunks are searched for thread replies. Offline, no other threads are listed. */
const RECENT_CHUNKS = 4;
const PAGE_SIZE = 30;

/** A room's thread roots, the latest reply first. It follows sync, and `loadMore` asks the server for older threads. */
export function threadList(room: Room, { participated = false }: ThreadListOptions = {}): PagedList<EventItem> {
  return memoizeWeaklyFor(room, ["threads", room.id, participated], (runtime) => {
    const fetchPage: FetchPage<string> = async (from, signal) => {
      const call = getThreadRoots({
        roomId: room.id,
        from,
        include: participated ? "participated" : "all",
        limit: PAGE_SIZE,
      });
      const page = await runtime.request(call, { signal });
      const roots = arrayAt(page, "chunk");
      await new History(runtime, room.id, signal).storeLoose(roots);
      return { items: roots.flatMap((root) => stringAt(root, "event_id") ?? []), next: stringAt(page, "next_batch") };
    };
    const ids = createPagedList(runtime, fetchPage, (id) => id);
    return markRaw({
      items$: rootsStore(runtime, room.id, ids.items$, fetchPage, participated),
      paging$: ids.paging$,
      loadMore: () => ids.loadMore().then(() => runtime.database.refresh()),
    });
  });
}

function rootsStore(
  runtime: Runtime,
  roomId: string,
  fetched$: Store<readonly string[]>,
  fetchPage: FetchPage<string>,
  participated: boolean,
): Store<readonly EventItem[]> {
  return lazyStore<readonly EventItem[]>(runtime, [], (writable, subscription) => {
    const signal = abortSignalOf(subscription);
    const history = new History(runtime, roomId, signal);
    const missing = new MissingEvents(history, () => rerun());
    const known = new Set<string>();
    let [wanted, shown] = [0, 0];
    const rerun = (): void => {
      wanted++;
      runtime.database.refresh().catch(runtime.report);
    };
    const check = new ThreadCheck(
      history,
      async () => (await fetchPage(undefined, signal)).items,
      (ids) => {
        for (const id of ids) known.add(id);
        rerun();
      },
    );
    const select = async (reader: Reader): Promise<() => void> => {
      const { status, error } = loadState$(fetched$).get();
      const [version, isFinal] = [wanted, status !== "loading"];
      for (const id of [...fetched$.get(), ...(await recentRoots(reader, roomId))]) known.add(id);
      const context = await readItemContext(reader, runtime.naming, roomId, [...known]);
      const roots = [...known]
        .flatMap((id) => context.relations.get(id) ?? [])
        .filter((root) => !context.relations.isIgnored(root));
      const items = roots
        .map((root) => eventItem(root, context, [], missing.unavailable))
        .filter(({ thread }) => thread && (thread.participated || !participated));
      const gap = (await readRoomLog(reader, roomId)).lastRun()[0]?.gap?.id ?? 0;
      return () => {
        shown = version;
        writable.set(items.sort(byLatestReply), isFinal, error);
        const quoted = items.flatMap(({ replyTo }) => (replyTo?.status === "loading" ? replyTo.target : []));
        missing.want([...quoted, ...[...known].filter((id) => id.startsWith("$") && !context.relations.get(id))]);
        check.follow(gap);
        const first = items.slice(0, PAGE_SIZE).flatMap(({ eventId }) => context.relations.get(eventId ?? "") ?? []);
        if (isFinal) check.compare(first, fetched$.get(), context);
      };
    };
    const view = query(
      select,
      (show) => show(),
      () => shown !== wanted,
    );
    const retry = (): void => {
      missing.retry();
      check.retry();
    };
    subscription.add(runtime.database.watch(view));
    subscription.add(markAsOpen(runtime, roomId));
    subscription.add(runtime.reconnects$.subscribe(retry));
    subscription.add(loadState$(fetched$).subscribe(rerun));
  });
}

async function recentRoots(reader: Reader, roomId: string): Promise<string[]> {
  const log = await readRoomLog(reader, roomId);
  const events = await log.eventsIn(log.chunksOf(MAIN).slice(-RECENT_CHUNKS));
  return [...events, ...(await readOutbox(reader, roomId))].flatMap((event) => threadOf(event) ?? []);
}

function byLatestReply(a: EventItem, b: EventItem): number {
  const time = (root: EventItem): number => (root.thread?.latest ?? root).timestamp;
  return time(b) - time(a) || compareText(a.key, b.key);
}
