import { distinctUntilChanged, filter, map, NEVER, Observable, switchMap, type Unsubscribable } from "rxjs";
import type { SessionState } from "../auth/session.js";
import type { Client, Room } from "../client/handles.js";
import { runtimeOf } from "../client/runtime.js";
import { toError } from "../http/errors.js";
import { derived } from "../reactive/derived.js";
import { abortSignalOf } from "../reactive/observe.js";
import type { Store } from "../reactive/store.js";
import { createWritable, type Writable } from "../reactive/writable.js";
import { asAccount } from "./account/reauthentication.js";

/** Something that the server gives when asked, and that is not stored. */
export interface Source<T> {
  readonly empty: T;
  load(signal: AbortSignal): Promise<T>;
  /** For how many milliseconds an answer is given again without asking. */
  readonly freshFor?: number;
  /** Keeps it up to date while it is watched. */
  follow?(fetched: Fetched<T>): Unsubscribable;
}

export interface Fetched<T> {
  /** Loads when watched. A failure leaves it as it was, is reported, and is retried when sync comes back. */
  readonly store: Store<T>;
  /** Asks the server, and shows the answer. */
  fetch(signal?: AbortSignal): Promise<T>;
  /** Loads again if it is watched. Calls that overlap share one more request. Never rejects. */
  refresh(): Promise<void>;
  /** Shows a value that is newer than any answer still on its way. */
  show(value: T): void;
}

interface Held<T> {
  readonly owner: string | undefined;
  readonly value: T;
  /** Missing unless the server gave it. */
  readonly at?: number;
}

export function createFetched<T>(handle: Client | Room, source: Source<T>): Fetched<T> {
  const runtime = runtimeOf(handle);
  const { report } = runtime;
  const { session$ } = runtime.credentials;
  let [asked, shown] = [0, 0];
  let reload: (() => Promise<void>) | undefined;

  const current = (): Held<T> | undefined => {
    const held = writable.store.get();
    return held?.owner === ownerOf(session$.get()) ? held : undefined;
  };
  const show = (value: T, turn: number): void => {
    if (turn < shown) return;
    shown = turn;
    writable.replace({ owner: ownerOf(session$.get()), value, at: Date.now() });
  };

  /** Loads for one account, and again whenever there is a reason to, for as long as it is subscribed to. */
  const watch = (owner: string): Observable<never> =>
    new Observable((subscription) => {
      const signal = abortSignalOf(subscription);
      let hasFailed = false;
      let running = Promise.resolve();
      let next: Promise<void> | undefined;
      const load = async (): Promise<void> => {
        next = undefined;
        hasFailed = false;
        await fetched.fetch(signal).catch((thrown: unknown) => {
          if (signal.aborted || owner !== ownerOf(session$.get())) return;
          hasFailed = true;
          writable.replace(current() ?? { owner, value: source.empty });
          if (toError(thrown).name !== "AbortError") report(toError(thrown));
        });
      };
      reload = () => (next ??= running = running.then(load));
      void reload();
      subscription.add(source.follow?.(fetched));
      subscription.add(runtime.reconnects$.subscribe(() => hasFailed && void reload?.()));
      return () => (reload = undefined);
    });

  const watchAccount$ = session$.pipe(
    filter(({ status }) => status !== "restoring"),
    map(ownerOf),
    distinctUntilChanged(),
    switchMap((owner) => {
      if (owner === undefined) writable.replace({ owner, value: source.empty });
      else if (!current()) writable.reset();
      return owner === undefined ? NEVER : watch(owner);
    }),
  );
  const loader$ = runtime.keepAlive.loader((subscription) => {
    // An earlier answer is shown meanwhile. With `freshFor` it counts as loaded, since no request may follow.
    writable.replace(current(), Boolean(source.freshFor) && current()?.at !== undefined);
    subscription.add(watchAccount$.subscribe({ error: (error: unknown) => report(toError(error)) }));
    return () => source.freshFor || writable.reset();
  });
  const writable: Writable<Held<T> | undefined> = createWritable<Held<T> | undefined>(undefined, report, loader$);

  const fetched: Fetched<T> = {
    // Derived, so that not even a subscriber of `session$` can see one account's value under the next.
    store: derived(report, [session$, writable.store], (session, held) =>
      held && held.owner === ownerOf(session) ? held.value : source.empty,
    ),
    fetch: (given) =>
      asAccount(handle, given, async (_account, signal) => {
        signal.throwIfAborted();
        const held = current();
        if (held?.at !== undefined && Math.abs(Date.now() - held.at) < (source.freshFor ?? 0)) {
          writable.replace(held);
          return held.value;
        }
        const turn = ++asked;
        const value = await source.load(signal);
        signal.throwIfAborted();
        show(value, turn);
        return value;
      }),
    refresh: async () => reload?.(),
    show: (value) => show(value, ++asked),
  };
  return fetched;
}

function ownerOf(session: SessionState): string | undefined {
  return "userId" in session ? JSON.stringify([session.homeserver, session.userId, session.deviceId]) : undefined;
}
