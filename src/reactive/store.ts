import { distinctUntilChanged, Observable, type Observer, type Subscription } from "rxjs";
import { toError } from "../http/errors.js";
import { markRaw } from "./mark-raw.js";

/**
 * Emits its value at once on subscribing, then at most once a change, never half of one.
 * Never errors. Its values are deeply frozen, and what did not change keeps its identity.
 */
export interface Store<T> extends Observable<T> {
  get(): T;
  /** The value before anything has loaded: what a server renders, and so what hydration must start from. */
  readonly initial: T;
}

/** Passes an error that nobody awaits to `errors$` and the logger. */
export type Report = (error: Error) => void;

/** A registered symbol, so that `loaded` also works across two copies of the package. */
const LOADED = Symbol.for("matrix-stores.loaded");

const INTERNALS = Symbol.for("matrix-stores.store");

/** How far a store has come with loading. */
export interface Progress {
  readonly isLoaded: boolean;
  /** It shows stored data, and the account's first sync is still to come. */
  readonly isUnsynced?: boolean;
  readonly error?: Error;
}

export interface ProgressSource {
  get(): Progress;
  /** Emits whenever the value or the progress may have changed. Subscribing to it loads nothing. */
  readonly changes$: Observable<unknown>;
}

/** What `loadState$` and the devtools know of a store. */
export interface Internals {
  readonly report: Report;
  /** Missing if the initial value is a real one. */
  readonly progress: ProgressSource | undefined;
  subscribers: number;
}

/** `undefined` for anything but a store of ours. */
export function internalsOf(store: object): Internals | undefined {
  return (store as { [INTERNALS]?: Internals })[INTERNALS];
}

/** A lazy store is empty until it has loaded. This waits for its first real value. */
export async function loaded<T>(store: Store<T>): Promise<T> {
  const subscription = store.subscribe();
  try {
    await (store as { [LOADED]?: () => Promise<unknown> })[LOADED]?.();
    return store.get();
  } finally {
    subscription.unsubscribe();
  }
}

/** `values$` must emit on subscribing, and may repeat a value. The caller freezes the values. */
export function createStore<T>(
  values$: Observable<T>,
  report: Report,
  accessors: Pick<Store<T>, "get" | "initial">,
  whenLoaded: () => Promise<unknown>,
  progress?: ProgressSource,
): Store<T> {
  const internals: Internals = { report, progress, subscribers: 0 };
  const counted$ = new Observable<T>((subscriber) => {
    internals.subscribers++;
    // By way of `store`, so that a weakly memoized one is not collected while it has subscribers.
    subscriber.add(() => (internalsOf(store) as Internals).subscribers--);
    return values$.subscribe(subscriber);
  });
  const store: Observable<T> = reportingThrows(counted$.pipe(distinctUntilChanged()), report);
  return markRaw(Object.assign(store, accessors, { [LOADED]: whenLoaded, [INTERNALS]: internals }));
}

/** RxJS rethrows a subscriber's exception on a timer, which would end a Node process. This has `source` report it. */
export function reportingThrows<T>(source: Observable<T>, report: Report): Observable<T> {
  const subscribe = source.subscribe.bind(source);
  const guard = (observer?: Partial<Observer<T>> | ((value: T) => void) | null): Subscription => {
    // An operator's subscriber is passed on as it is, so that it can unsubscribe during the first emission.
    if (!observer || "closed" in observer) return subscribe(observer ?? undefined);
    return subscribe((value) => {
      try {
        if (typeof observer === "function") observer(value);
        else observer.next?.(value);
      } catch (error) {
        report(toError(error));
      }
    });
  };
  return Object.assign(source, { subscribe: guard });
}
