import { BehaviorSubject, filter, firstValueFrom, map, Observable } from "rxjs";
import { emitAfterBatch } from "./batch.js";
import { deepFreeze, shareStructure } from "./immutable.js";
import { combineProgress } from "./progress.js";
import { createStore, type ProgressSource, type Report, type Store } from "./store.js";

/** A store together with the means to change it. Every value that it is given is deeply frozen. */
export interface Writable<T> {
  readonly store: Store<T>;
  /**
   * Any part of `value` that equals a part of the last value keeps that part's identity.
   * With `isLoaded` false the value is emitted, but `loaded` goes on waiting. `error` is why loading failed.
   */
  set(value: T, isLoaded?: boolean, error?: Error): void;
  /** Like `set` without the comparison, for a caller that keeps identities by itself. */
  replace(value: T, isLoaded?: boolean, error?: Error): void;
  /** Goes back to the initial value, and to not being loaded. */
  reset(): void;
}

export interface WritableOptions {
  /** Each subscriber of the store also subscribes to this, which is how a lazy store knows when to load. */
  readonly loader$?: Observable<never>;
  /** For a store of what sync brings. */
  readonly firstSync?: ProgressSource;
  /** The initial value is a real one. */
  readonly isLoaded?: boolean;
}

export function createWritable<T>(initial: T, report: Report, options: WritableOptions = {}): Writable<T> {
  const { loader$, firstSync, isLoaded: startsLoaded = false } = options;
  let value = deepFreeze(initial);
  let failure: Error | undefined;
  const get = (): T => value;
  // The value is not in the subject, because `get` must return it at once while emissions wait for the batch to end.
  const changed$ = new BehaviorSubject<void>(undefined);
  const isLoaded$ = new BehaviorSubject(startsLoaded);

  const replace = (next: T, isLoaded = true, error?: Error): void => {
    value = deepFreeze(next);
    failure = error;
    isLoaded$.next(isLoaded);
    emitAfterBatch(changed$);
  };
  const values$ = new Observable<T>((subscriber) => {
    subscriber.add(loader$?.subscribe());
    return changed$.pipe(map(get)).subscribe(subscriber);
  });
  const own: ProgressSource = { changes$: changed$, get: () => ({ isLoaded: isLoaded$.value, error: failure }) };
  const progress = startsLoaded ? undefined : combineProgress([own, firstSync]);
  const whenLoaded = (): Promise<unknown> => firstValueFrom(isLoaded$.pipe(filter(Boolean)));
  return {
    store: createStore(values$, report, { get, initial }, whenLoaded, progress),
    set: (next, isLoaded, error) => replace(shareStructure(value, next), isLoaded, error),
    replace,
    reset: () => replace(initial, false),
  };
}

/** A writable store that has nothing to load, since its initial value is a real one. */
export function createLoadedWritable<T>(initial: T, report: Report): Writable<T> {
  return createWritable(initial, report, { isLoaded: true });
}
