import { distinctUntilChanged, filter, map, Observable, skip, startWith, switchMap } from "rxjs";
import { toError } from "../http/errors.js";
import { batched } from "../reactive/batch.js";
import { markRaw } from "../reactive/mark-raw.js";
import { abortSignalOf } from "../reactive/observe.js";
import type { Store } from "../reactive/store.js";
import { createWritable } from "../reactive/writable.js";
import type { StoreContext } from "./context.js";

interface Session {
  readonly status: string;
  readonly userId?: string;
}

export interface ListPaging {
  readonly more: "idle" | "loading" | "end";
  /** Why the last load failed. The next one clears it. */
  readonly error?: Error;
}

/**
 * A list that the server gives in pages. Watching it loads the first page. Soon after the last watcher leaves, it is
 * emptied. It starts over when the account changes.
 */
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

/** `idOf` identifies an item, so that one that a later page repeats is dropped. */
export function createPagedList<T>(
  context: StoreContext & { readonly credentials: { readonly session$: Store<Session> } },
  fetchPage: FetchPage<T>,
  idOf: (item: T) => string,
): PagedList<T> {
  let load: (() => Promise<void>) | undefined;
  const pages$ = new Observable<never>((subscription) => {
    const signal = abortSignalOf(subscription);
    let from: string | undefined;
    const used = new Set<string | undefined>();
    let running: Promise<void> | undefined;

    const next = async (): Promise<void> => {
      batched(() => {
        items.replace(items.store.get(), from !== undefined);
        paging.set({ more: "loading" }, from !== undefined);
      });
      try {
        const page = await fetchPage(from, signal);
        signal.throwIfAborted();
        const seen = new Set(items.store.get().map(idOf));
        const fresh = page.items.filter((item) => !seen.has(idOf(item)) && seen.add(idOf(item)));
        const isEnd = page.next === undefined || used.add(from).has(page.next);
        from = page.next;
        running = undefined;
        batched(() => {
          items.set([...items.store.get(), ...fresh]);
          paging.set({ more: isEnd ? "end" : "idle" });
        });
      } catch (error) {
        running = undefined;
        if (signal.aborted) return;
        const failure = toError(error);
        batched(() => {
          items.replace(items.store.get(), true, failure);
          paging.set({ more: "idle", error: failure });
        });
        throw error;
      }
    };
    load = async () => (paging.store.get().more === "end" ? undefined : (running ??= Promise.resolve().then(next)));
    // The failure is in `paging$`.
    load().catch(() => undefined);
    return () => {
      items.reset();
      paging.reset();
    };
  });
  // One account's results must not be shown to the next.
  const accountChanges$ = context.credentials.session$.pipe(
    filter(({ status }) => status !== "restoring"),
    map(({ userId }) => userId),
    distinctUntilChanged(),
    skip(1),
  );
  const loader$ = context.keepAlive.loader(() =>
    accountChanges$
      .pipe(
        startWith(undefined),
        switchMap(() => pages$),
      )
      .subscribe(),
  );
  const items = createWritable<readonly T[]>([], context.report, { loader$ });
  const paging = createWritable<ListPaging>({ more: "loading" }, context.report, { loader$ });
  return markRaw({
    items$: items.store,
    paging$: paging.store,
    async loadMore() {
      const subscription = loader$.subscribe();
      await load?.().finally(() => subscription.unsubscribe());
    },
  });
}
