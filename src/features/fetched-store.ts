import type { Unsubscribable } from "rxjs";
import type { SessionState } from "../auth/session.js";
import type { Client, Room } from "../client/handles.js";
import { runtimeOf } from "../client/runtime.js";
import { toError } from "../http/errors.js";
import { derived } from "../reactive/derived.js";
import { createCell, type Store } from "../reactive/store.js";
import { onReconnect } from "../stores/context.js";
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
    const held = cell.store.get();
    return held?.owner === ownerOf(session$.get()) ? held : undefined;
  };
  const show = (value: T, turn: number): void => {
    if (turn < shown) return;
    shown = turn;
    cell.set({ owner: ownerOf(session$.get()), value, at: Date.now() });
  };

  const watch = (owner: string): (() => void) => {
    const watching = new AbortController();
    let hasFailed = false;
    let running = Promise.resolve();
    let next: Promise<void> | undefined;
    const load = async (): Promise<void> => {
      next = undefined;
      hasFailed = false;
      await fetched.fetch(watching.signal).catch((thrown: unknown) => {
        if (watching.signal.aborted || owner !== ownerOf(session$.get())) return;
        hasFailed = true;
        cell.set(current() ?? { owner, value: source.empty });
        if (toError(thrown).name !== "AbortError") report(toError(thrown));
      });
    };
    reload = () => (next ??= running = running.then(load));
    void reload();
    const following = source.follow?.(fetched);
    const stopRetrying = onReconnect(runtime, () => hasFailed && void reload?.());
    return () => {
      reload = undefined;
      watching.abort();
      following?.unsubscribe();
      stopRetrying();
    };
  };

  const hold = runtime.keepAlive.refCount(() => {
    let watched: { readonly owner: string | undefined; readonly stop?: () => void } | undefined;
    // What an earlier fetch brought is shown meanwhile. A cached answer is final, since no request may follow.
    cell.set(current(), Boolean(source.freshFor) && current()?.at !== undefined);
    const subscription = session$.subscribe((session) => {
      const owner = ownerOf(session);
      if (session.status === "restoring" || (watched && watched.owner === owner)) return;
      watched?.stop?.();
      if (owner === undefined) cell.set({ owner, value: source.empty });
      else if (!current()) cell.reset();
      watched = { owner, stop: owner === undefined ? undefined : watch(owner) };
    });
    return () => {
      subscription.unsubscribe();
      watched?.stop?.();
      if (!source.freshFor) cell.reset();
    };
  });
  const cell = createCell<Held<T> | undefined>(undefined, report, hold);

  const fetched: Fetched<T> = {
    // Derived, so that not even a subscriber of `session$` can see one account's value under the next.
    store: derived(report, [session$, cell.store], (session, held) =>
      held && held.owner === ownerOf(session) ? held.value : source.empty,
    ),
    fetch: (given) =>
      asAccount(handle, given, async (_account, signal) => {
        signal.throwIfAborted();
        const held = current();
        if (held?.at !== undefined && Math.abs(Date.now() - held.at) < (source.freshFor ?? 0)) {
          cell.set(held);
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
