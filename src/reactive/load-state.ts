import { map, merge, NEVER } from "rxjs";
import { isEqual } from "../protocol/json.js";
import { memoize } from "../protocol/memoize.js";
import { createStore, internalsOf, loaded, type Progress, type Store } from "./store.js";

/** A store's value, and whether it can be taken at its word. */
export interface LoadState<T> {
  /** `value` is only a stand-in while this is `loading` or `failed`. An empty value that is `ready` is really empty. */
  readonly status: "loading" | "ready" | "failed";
  readonly value: T;
  /** There is something to show, and more is on its way. */
  readonly isPartial: boolean;
  /** Why the last attempt failed. Unless the status is `failed`, there is a value to show or another attempt to come. */
  readonly error: Error | undefined;
}

const states = /* @__PURE__ */ new WeakMap<object, Store<LoadState<unknown>>>();

/** Tells a store that is empty from one that has not loaded. Watching it loads the store. */
export function loadState$<T>(store: Store<T>): Store<LoadState<T>> {
  return memoize(states as WeakMap<object, Store<LoadState<T>>>, store, () => createLoadState(store));
}

function createLoadState<T>(store: Store<T>): Store<LoadState<T>> {
  const { progress, report = console.error } = internalsOf(store) ?? {};
  const stateOf = (value: T, { isLoaded, isUnsynced, error }: Progress): LoadState<T> => {
    const isWaiting = !isLoaded || !!isUnsynced;
    const isReady = !(isWaiting || error) || !isEqual(value, store.initial);
    const status = isReady ? "ready" : isWaiting ? "loading" : "failed";
    return Object.freeze({ status, value, isPartial: isReady && isWaiting, error });
  };
  const initial = stateOf(store.initial, { isLoaded: !progress });
  let last = initial;
  const get = (): LoadState<T> => {
    const next = stateOf(store.get(), progress?.get() ?? { isLoaded: true });
    return (last = next.value === last.value && isEqual(next, last) ? last : next);
  };
  const values$ = merge(store, progress?.changes$ ?? NEVER).pipe(map(get));
  return createStore(values$, report, { get, initial }, () => loaded(store));
}
