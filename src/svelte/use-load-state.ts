import { loadState$, type LoadState, type Store } from "../index.js";
import { read, type Current, type MaybeGetter } from "./reactive-value.js";
import { useStore } from "./use-store.js";

/** A store's value, and whether it has loaded. */
export function useLoadState<T>(source: MaybeGetter<Store<T>>): Current<LoadState<T>> {
  return useStore(() => loadState$(read(source)));
}
