import { batched, createCell, markRaw, type Store } from "../../reactive/store.js";
import type { StoreContext } from "../context.js";
import type { Focus, TimelineItem } from "./item.js";
import { PAGE_SIZE, Pager, type Paging } from "./pager.js";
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
  const hold = context.keepAlive.refCount(() => {
    const opened = (pager = new Pager(context, roomId, options, (changed, state, isLoaded) =>
      batched(() => {
        items.show(changed?.items ?? items.store.get(), isLoaded);
        focus.show(changed ? changed.focus : focus.store.get(), isLoaded);
        paging.show(state, isLoaded);
      }),
    ));
    return () => {
      opened.close();
      pager = undefined;
      items.reset();
      focus.reset();
      paging.reset();
    };
  });
  const items = createCell<readonly TimelineItem[]>([], context.report, hold);
  const focus = createCell<Focus | undefined>(undefined, context.report, hold);
  const isLive = options.around === undefined;
  const paging = createCell<Paging>({ older: "idle", newer: isLive ? "end" : "idle" }, context.report, hold);

  const whileLoaded = async (work: (pager: Pager) => Promise<void>): Promise<void> => {
    const release = hold();
    try {
      if (pager) await work(pager);
    } finally {
      release();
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
