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

/** Describes a value that is fetched from the server and never stored. */
export interface Source<T> {
  readonly empty: T;
  load(signal: AbortSignal): Promise<T>;
  /** For how many milliseconds an answer is reused without a new request. */
  readonly freshFor?: number;
  /** Keeps the value up to date while its store is watched. */
  follow?(fetched: Fetched<T>): Unsubscribable;
}

export interface Fetched<T> {
  /** Loads when watched. A failure leaves it as it was, is reported, and is retried when sync comes back. */
  readonly store: Store<T>;
  /** Asks the server, and shows the answer. */
  fetch(signal?: AbortSignal): Promise<T>;
  /** Loads again if it is watched. Calls that overlap share one more request. Never rejects. */
  refresh(): Promise<void>;
  /** Shows a value that came another way. The answers to requests that are under way are then ignored. */
  show(value: T): void;
}

interface Answer<T> {
  readonly owner: string | undefined;
  readonly value: T;
  /** When the server gave the value. Missing for the empty value. */
  readonly at?: number;
}

export function createFetched<T>(handle: Client | Room, source: Source<T>): Fetched<T> {
  const runtime = runtimeOf(handle);
  const { report } = runtime;
  const { session$ } = runtime.credentials;
  let [lastRequested, lastShown] = [0, 0];
  let reload: (() => Promise<void>) | undefined;

  const current = (): Answer<T> | undefined => {
    const answer = writable.store.get();
    return answer?.owner === ownerOf(session$.get()) ? answer : undefined;
  };
  const show = (value: T, sequence: number): void => {
    if (sequence < lastShown) return;
    lastShown = sequence;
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
          writable.replace(current() ?? { owner, value: source.empty }, true, toError(thrown));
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
  const writable: Writable<Answer<T> | undefined> = createWritable<Answer<T> | undefined>(undefined, report, {
    loader$,
  });

  const fetched: Fetched<T> = {
    // The store is derived, so that not even a subscriber of `session$` can see one account's value under the next
    // account.
    store: derived(report, [session$, writable.store], (session, answer) =>
      answer && answer.owner === ownerOf(session) ? answer.value : source.empty,
    ),
    fetch: (given) =>
      asAccount(handle, given, async (_account, signal) => {
        signal.throwIfAborted();
        const answer = current();
        if (answer?.at !== undefined && Math.abs(Date.now() - answer.at) < (source.freshFor ?? 0)) {
          writable.replace(answer);
          return answer.value;
        }
        const sequence = ++lastRequested;
        const value = await source.load(signal);
        signal.throwIfAborted();
        show(value, sequence);
        return value;
      }),
    refresh: async () => reload?.(),
    show: (value) => show(value, ++lastRequested),
  };
  return fetched;
}

function ownerOf(session: SessionState): string | undefined {
  return "userId" in session ? JSON.stringify([session.homeserver, session.userId, session.deviceId]) : undefined;
}
