import { BehaviorSubject, filter, firstValueFrom, map, Observable } from "rxjs";
import { emitAfterBatch } from "./batch.js";
import { deepFreeze, shareStructure } from "./immutable.js";
import { createStore, type Report, type Store } from "./store.js";

/** A store together with the means to change it. Every value that it is given is deeply frozen. */
export interface Writable<T> {
  readonly store: Store<T>;
  /**
   * Any part of `value` that equals a part of the last value keeps that part's identity.
   * With `isLoaded` false the value is emitted, but `loaded` goes on waiting.
   */
  set(value: T, isLoaded?: boolean): void;
  /** Like `set` without the comparison, for a caller that keeps identities by itself. */
  replace(value: T, isLoaded?: boolean): void;
  /** Goes back to the initial value, and to not being loaded. */
  reset(): void;
}

/** Each subscriber of the store also subscribes to `loader$`, which is how a lazy store knows when to load. */
export function createWritable<T>(initial: T, report: Report, loader$?: Observable<never>): Writable<T> {
  let value = deepFreeze(initial);
  const get = (): T => value;
  // The value is not in the subject, because `get` must return it at once while emissions wait for the batch to end.
  const changed$ = new BehaviorSubject<void>(undefined);
  const isLoaded$ = new BehaviorSubject(false);

  const replace = (next: T, isLoaded = true): void => {
    value = deepFreeze(next);
    isLoaded$.next(isLoaded);
    emitAfterBatch(changed$);
  };
  const values$ = new Observable<T>((subscriber) => {
    subscriber.add(loader$?.subscribe());
    return changed$.pipe(map(get)).subscribe(subscriber);
  });
  return {
    store: createStore(values$, report, { get, initial }, () => firstValueFrom(isLoaded$.pipe(filter(Boolean)))),
    set: (next, isLoaded) => replace(shareStructure(value, next), isLoaded),
    replace,
    reset: () => replace(initial, false),
  };
}

/** A writable store that has nothing to load, since its initial value is a real one. */
export function createLoadedWritable<T>(initial: T, report: Report): Writable<T> {
  const writable = createWritable(initial, report);
  writable.replace(initial);
  return writable;
}
