import { Observable, type Observer, type Subscriber, type Subscription } from "rxjs";
import { toError } from "../http/errors.js";
import { at, isEqual, isPlain } from "../protocol/json.js";

/**
 * Emits its value at once on subscribing, then at most once a change, never half of one.
 * Never errors. What did not change keeps its identity.
 */
export interface Store<T> extends Observable<T> {
  get(): T;
  /** The value before anything has loaded: what a server renders, and so what hydration must start from. */
  readonly initial: T;
}

export type Report = (error: Error) => void;

/** The writing end of a store. */
export interface Cell<T> {
  readonly store: Store<T>;
  /** A value that is not `final` is shown, but `loaded` waits on. */
  set(value: T, final?: boolean): void;
  /** As `set`, but whatever equals a part of the last value keeps that part's identity. */
  show(value: T, final?: boolean): void;
  /** Back to the empty value, and not loaded. */
  reset(): void;
}

const LOADED = Symbol.for("matrix-stores.loaded");

interface Loading {
  [LOADED]?: () => Promise<unknown>;
}

/** A lazy store is empty until it has loaded. This waits for its first real value. */
export async function loaded<T>(store: Store<T>): Promise<T> {
  const subscription = store.subscribe();
  try {
    await (store as Loading)[LOADED]?.();
    return store.get();
  } finally {
    subscription.unsubscribe();
  }
}

const due = new Set<() => void>();
let depth = 0;

/** Holds emissions back until `change` is over, so that no subscriber sees one store ahead of another. */
export function batched(change: () => void): void {
  depth++;
  try {
    change();
  } finally {
    if (depth === 1) {
      for (const emit of due) {
        due.delete(emit);
        emit();
      }
    }
    depth--;
  }
}

/** `hold` is called for each subscriber, and what it returns when that one leaves. */
export function createCell<T>(empty: T, report: Report, hold?: () => () => void): Cell<T> {
  const lastSeen = new Map<Subscriber<T>, T>();
  let value = empty;
  let isLoaded = false;
  let waiting: (() => void)[] = [];

  const emit = (): void => {
    for (const [subscriber, seen] of lastSeen) {
      if (Object.is(seen, value)) continue;
      lastSeen.set(subscriber, value);
      subscriber.next(value);
    }
  };
  const set = (next: T, final = true): void => {
    value = next;
    isLoaded = final;
    if (final) {
      for (const resolve of waiting) resolve();
      waiting = [];
    }
    if (lastSeen.size > 0) batched(() => due.add(emit));
  };
  const source = new Observable<T>((subscriber) => {
    subscriber.add(hold?.());
    lastSeen.set(subscriber, value);
    subscriber.add(() => lastSeen.delete(subscriber));
    subscriber.next(value);
  });
  const whenLoaded = async (): Promise<void> =>
    isLoaded ? undefined : new Promise((resolve) => waiting.push(resolve));
  return {
    store: finishStore(source, report, { get: () => value, initial: empty }, whenLoaded),
    set,
    show: (next, final) => set(share(value, next), final),
    reset: () => set(empty, false),
  };
}

/** A cell whose first value is a real one. */
export function createLoadedCell<T>(value: T, report: Report): Cell<T> {
  const cell = createCell(value, report);
  cell.set(value);
  return cell;
}

/** Tells whoever is subscribed at the time. RxJS's `Subject` would add half a kilobyte to every app for the same. */
export function createStream<T>(report: Report): {
  readonly stream$: Observable<T>;
  readonly emit: (value: T) => void;
} {
  const subscribers = new Set<Subscriber<T>>();
  const source = new Observable<T>((subscriber) => {
    subscribers.add(subscriber);
    return () => subscribers.delete(subscriber);
  });
  return {
    stream$: guarded(source, report),
    emit(value) {
      for (const subscriber of [...subscribers]) subscriber.next(value);
    },
  };
}

export function finishStore<T>(
  source: Observable<T>,
  report: Report,
  values: Pick<Store<T>, "get" | "initial">,
  whenLoaded: () => Promise<unknown>,
): Store<T> {
  return markRaw(Object.assign(guarded(source, report), values, { [LOADED]: whenLoaded }));
}

/** RxJS rethrows a subscriber's exception on a timer, which would end a Node process. We report it instead. */
export function guarded<T>(source: Observable<T>, report: Report): Observable<T> {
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

class Handle {}

/** Keeps a handle out of deep proxies: Vue leaves alone what cannot be extended, and Svelte an instance of a class. */
export function markRaw<T extends object>(handle: T): T {
  if (Object.getPrototypeOf(handle) === Object.prototype) Object.setPrototypeOf(handle, Handle.prototype);
  return Object.preventExtensions(handle);
}

/** `next`, but made of `previous` wherever the two are equal. Items of a list are matched by `key` or `id`. */
export function share<T>(previous: unknown, next: T): T {
  if (isEqual(previous, next)) return previous as T;
  if (Array.isArray(previous) && Array.isArray(next)) {
    const before = new Map<unknown, unknown>(previous.map((item, index) => [identityOf(item) ?? index, item]));
    return next.map((item: unknown, index) => share(before.get(identityOf(item) ?? index), item)) as T;
  }
  if (!isPlain(previous) || !isPlain(next)) return next;
  return Object.fromEntries(Object.entries(next).map(([key, item]) => [key, share(at(previous, key), item)])) as T;
}

function identityOf(item: unknown): unknown {
  return isPlain(item) ? (item.key ?? item.id) : undefined;
}

/** Gives the same thing for the same key each time. */
export function memoize<K, V>(made: Map<K, unknown>, key: K, make: () => V): V {
  if (!made.has(key)) made.set(key, make());
  return made.get(key) as V;
}
