import { Observable } from "rxjs";
import { deepFreeze, shareStructure } from "./immutable.js";
import { combineProgress } from "./progress.js";
import { createStore, internalsOf, loaded, type Report, type Store } from "./store.js";

type ValuesOf<S extends readonly Store<unknown>[]> = { [K in keyof S]: S[K] extends Store<infer V> ? V : never };

/**
 * A store that is a function of other stores, and keeps them loaded while it has subscribers.
 * If `compute` keeps identities by itself, pass a cheaper `reuse` than the deep comparison.
 */
export function derived<const S extends readonly Store<unknown>[], T>(
  report: Report,
  sources: S,
  compute: (...values: ValuesOf<S>) => T,
  reuse: (previous: T, next: T) => T = shareStructure,
): Store<T> {
  const initials = sources.map((source) => source.initial);
  const initial = deepFreeze(compute(...(initials as ValuesOf<S>)));
  let last = { inputs: initials, value: initial };
  const get = (): T => {
    const inputs = sources.map((source) => source.get());
    if (!last.inputs.every((input, index) => input === inputs[index])) {
      last = { inputs, value: deepFreeze(reuse(last.value, compute(...(inputs as ValuesOf<S>)))) };
    }
    return last.value;
  };
  // When two sources change in one batch, `combineLatest` would first emit the new value of one with the old of the other.
  const values$ = new Observable<T>((subscriber) => {
    for (const source of sources) subscriber.add(source.subscribe(() => subscriber.next(get())));
  });
  const progress = combineProgress(sources.map((source) => internalsOf(source)?.progress));
  return createStore(values$, report, { get, initial }, () => Promise.all(sources.map(loaded)), progress);
}
