import { getThreadRoots } from "../api/index.js";
import { arrayAt, compareText, stringAt } from "../protocol/json.js";
import { threadOf } from "../protocol/relations.js";
import type { Room } from "../room.js";
import type { Runtime } from "../runtime.js";
import type { Reader } from "../storage/ledger.js";
import { readOutbox } from "../stores/echoes.js";
import { MAIN, readRoomLog } from "../stores/log/room-log.js";
import { createPagedList, type PagedList } from "../stores/paged-list.js";
import { query } from "../stores/query.js";
import { createCell, loaded, opaque, type Store } from "../stores/store.js";
import { eventItem } from "../stores/timeline/event-item.js";
import { History } from "../stores/timeline/history.js";
import type { EventItem } from "../stores/timeline/item.js";
import { LackingEvents } from "../stores/timeline/lacking-events.js";
import { readSurroundings } from "../stores/timeline/surroundings.js";
import { sharedFor } from "./shared.js";

export interface ThreadListOptions {
  /** Only the threads that the user started or replied in. */
  readonly participated?: boolean;
}

/** How far back in the stored timeline replies are looked for, which is also all there is offline. */
const RECENT_CHUNKS = 4;

/** A room's thread roots, the latest reply first. It follows sync, and `loadMore` asks the server for older threads. */
export function threadList(room: Room, { participated = false }: ThreadListOptions = {}): PagedList<EventItem> {
  return sharedFor(room, ["threads", room.id, participated], (runtime) => {
    const ids = createPagedList<string>(
      runtime,
      async (from, signal) => {
        const call = getThreadRoots({
          roomId: room.id,
          from,
          include: participated ? "participated" : "all",
          limit: 30,
        });
        const page = await runtime.request(call, { signal });
        const roots = arrayAt(page, "chunk");
        await new History(runtime, room.id, signal).keep(roots);
        return { items: roots.flatMap((root) => stringAt(root, "event_id") ?? []), next: stringAt(page, "next_batch") };
      },
      (id) => id,
    );
    return opaque({
      items$: rootsStore(runtime, room.id, ids.items$, participated),
      paging$: ids.paging$,
      loadMore: () => ids.loadMore().then(() => runtime.database.refresh()),
    });
  });
}

function rootsStore(
  runtime: Runtime,
  roomId: string,
  fetched$: Store<readonly string[]>,
  participated: boolean,
): Store<readonly EventItem[]> {
  const hold = runtime.lingering.whileHeld(() => {
    const watching = new AbortController();
    const lacking = new LackingEvents(new History(runtime, roomId, watching.signal), () => undefined);
    const known = new Set<string>();
    let [wanted, shown, isLoaded] = [0, 0, false];
    const rerun = (): void => {
      wanted++;
      runtime.database.refresh().catch(runtime.report);
    };
    const select = async (reader: Reader): Promise<() => void> => {
      const [version, isFinal] = [wanted, isLoaded];
      for (const id of [...fetched$.get(), ...(await recentRoots(reader, roomId))]) known.add(id);
      const around = await readSurroundings(reader, runtime.naming, roomId, [...known]);
      const roots = [...known]
        .flatMap((id) => around.relations.get(id) ?? [])
        .filter((root) => !around.relations.isIgnored(root));
      const items = roots
        .map((root) => eventItem(root, around, [], lacking.unavailable))
        .filter(({ thread }) => thread && (thread.participated || !participated));
      return () => {
        shown = version;
        cell.show(items.sort(byLatestReply), isFinal);
        lacking.want([...known].filter((id) => id.startsWith("$") && !around.relations.get(id)));
      };
    };
    const unwatch = runtime.database.watch(
      query(
        select,
        (show) => show(),
        () => shown !== wanted,
      ),
    );
    const subscription = fetched$.subscribe(rerun);
    void loaded(fetched$).then(() => ((isLoaded = true), rerun()));
    return () => {
      watching.abort();
      unwatch();
      subscription.unsubscribe();
      cell.reset();
    };
  });
  const cell = createCell<readonly EventItem[]>([], runtime.report, hold);
  return cell.store;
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
