import { batched } from "../../reactive/batch.js";
import { markRaw } from "../../reactive/mark-raw.js";
import type { Store } from "../../reactive/store.js";
import { createWritable } from "../../reactive/writable.js";
import type { StoreContext } from "../context.js";
import type { Focus, TimelineItem } from "./item.js";
import { PAGE_SIZE, Pager, type Paging } from "./pager.js";
import { markAsOpen } from "./reading.js";
import type { TimelineOptions } from "./window.js";

export interface Timeline {
  /** Oldest first. */
  readonly items$: Store<readonly TimelineItem[]>;
  readonly paging$: Store<Paging>;
  /** The item that `around` leads to, while it is in the window. */
  readonly focus$: Store<Focus | undefined>;
  /** Fills the newest gap in the window, or else goes further back: from the disk first, then from the server. */
  readonly loadOlder: (count?: number) => Promise<void>;
  readonly loadNewer: (count?: number) => Promise<void>;
  /** Moves the window to the newest events, skipping what lies between. */
  readonly loadLatest: () => Promise<void>;
}

export function createTimeline(context: StoreContext, roomId: string, options: TimelineOptions): Timeline {
  let pager: Pager | undefined;
  const loader$ = context.keepAlive.loader((subscription) => {
    subscription.add(context.decryptFirst(roomId));
    const opened = (pager = new Pager(context, roomId, options, (changed, state, isLoaded) =>
      batched(() => {
        items.set(changed?.items ?? items.store.get(), isLoaded, state.error);
        focus.set(changed ? changed.focus : focus.store.get(), isLoaded);
        paging.set(state, isLoaded);
      }),
    ));
    subscription.add(markAsOpen(context, roomId));
    return () => {
      opened.close();
      pager = undefined;
      items.reset();
      focus.reset();
      paging.reset();
    };
  });
  const loading = { loader$, firstSync: context.firstSync };
  const items = createWritable<readonly TimelineItem[]>([], context.report, loading);
  const focus = createWritable<Focus | undefined>(undefined, context.report, loading);
  const isLive = options.around === undefined;
  const paging = createWritable<Paging>({ older: "idle", newer: isLive ? "end" : "idle" }, context.report, loading);

  const whileLoaded = async (work: (pager: Pager) => Promise<void>): Promise<void> => {
    const subscription = loader$.subscribe();
    try {
      if (pager) await work(pager);
    } finally {
      subscription.unsubscribe();
    }
  };
  return markRaw({
    items$: items.store,
    paging$: paging.store,
    focus$: focus.store,
    loadOlder: (count) => whileLoaded((open) => open.load("older", checkCount(count))),
    loadNewer: (count) => whileLoaded((open) => open.load("newer", checkCount(count))),
    loadLatest: () => whileLoaded((open) => open.toLatest()),
  });
}

function checkCount(count: unknown = PAGE_SIZE): number {
  if (typeof count === "number" && count >= 1) return Math.floor(count);
  throw new RangeError("The count of events to load must be a number, and at least 1.");
}
