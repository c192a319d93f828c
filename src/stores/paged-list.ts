import { toError } from "../http/errors.js";
import { batched, createCell, markRaw, type Store } from "../reactive/store.js";
import type { StoreContext } from "./context.js";

export interface ListPaging {
  readonly more: "idle" | "loading" | "end";
  /** Why the last load failed. The next one clears it. */
  readonly error?: Error;
}

/** A list that the server gives in pages. Watching it loads the first, and it starts afresh once it has been let go. */
export interface PagedList<T> {
  readonly items$: Store<readonly T[]>;
  readonly paging$: Store<ListPaging>;
  /** Calls that overlap share one request. */
  readonly loadMore: () => Promise<void>;
}

/** Resolves with a page, and with the token for the next if there is one. */
export type FetchPage<T> = (
  from: string | undefined,
  signal: AbortSignal,
) => Promise<{ items: readonly T[]; next: string | undefined }>;

/** `idOf` keeps out an item that a later page repeats. */
export function createPagedList<T>(
  context: StoreContext,
  fetchPage: FetchPage<T>,
  idOf: (item: T) => string,
): PagedList<T> {
  let load: (() => Promise<void>) | undefined;
  const hold = context.keepAlive.refCount(() => {
    const watching = new AbortController();
    const { signal } = watching;
    let from: string | undefined;
    const used = new Set<string | undefined>();
    let running: Promise<void> | undefined;

    const next = async (): Promise<void> => {
      paging.set({ more: "loading" }, from !== undefined);
      try {
        const page = await fetchPage(from, signal);
        signal.throwIfAborted();
        const seen = new Set(items.store.get().map(idOf));
        const fresh = page.items.filter((item) => !seen.has(idOf(item)) && seen.add(idOf(item)));
        const isEnd = page.next === undefined || used.add(from).has(page.next);
        from = page.next;
        running = undefined;
        batched(() => {
          items.show([...items.store.get(), ...fresh]);
          paging.set({ more: isEnd ? "end" : "idle" });
        });
      } catch (error) {
        running = undefined;
        if (signal.aborted) return;
        items.set(items.store.get());
        paging.set({ more: "idle", error: toError(error) });
        throw error;
      }
    };
    load = async () => (paging.store.get().more === "end" ? undefined : (running ??= Promise.resolve().then(next)));
    // The failure is in `paging$`.
    load().catch(() => undefined);
    return () => {
      watching.abort();
      items.reset();
      paging.reset();
    };
  });
  const items = createCell<readonly T[]>([], context.report, hold);
  const paging = createCell<ListPaging>({ more: "loading" }, context.report, hold);
  return markRaw({
    items$: items.store,
    paging$: paging.store,
    async loadMore() {
      const release = hold();
      await load?.().finally(release);
    },
  });
}
