import { Observable, Subscription } from "rxjs";
import { finishStore, loaded, share, type Report, type Store } from "./store.js";

type ValuesOf<S extends readonly Store<unknown>[]> = { [K in keyof S]: S[K] extends Store<infer V> ? V : never };

/**
 * A store that is a function of others. It holds them while it is watched, and `get` is always up to date.
 * A `compute` that keeps identities by itself can spare the comparison, by `reuse`.
 */
export function derived<const S extends readonly Store<unknown>[], T>(
  report: Report,
  sources: S,
  compute: (...values: ValuesOf<S>) => T,
  reuse: (previous: T, next: T) => T = share,
): Store<T> {
  let last: { readonly inputs: readonly unknown[]; readonly value: T } | undefined;
  const get = (): T => {
    const inputs = sources.map((source) => source.get());
    if (!last?.inputs.every((input, index) => input === inputs[index])) {
      last = { inputs, value: reuse(last ? last.value : initial, compute(...(inputs as ValuesOf<S>))) };
    }
    return last.value;
  };
  const source = new Observable<T>((subscriber) => {
    let seen: { readonly value: T } | undefined;
    const emit = (): void => {
      const value = get();
      if (!seen || !Object.is(seen.value, value)) subscriber.next((seen = { value }).value);
    };
    const subscription = new Subscription();
    for (const one of sources) subscription.add(one.subscribe(emit));
    return subscription;
  });
  const initial = compute(...(sources.map((one) => one.initial) as ValuesOf<S>));
  return finishStore(source, report, { get, initial }, () => Promise.all(sources.map(loaded)));
}
