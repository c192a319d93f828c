import { toValue, watch, type ComputedRef, type MaybeRefOrGetter } from "vue";
import { loadState$, type LoadState, type Store } from "../index.js";
import { useIsLive, useStore } from "./use-store.js";

/** A store's value, and whether it has loaded. */
export function useLoadState<T>(source: MaybeRefOrGetter<Store<T>>): ComputedRef<LoadState<T>> {
  return useStore(() => loadState$(toValue(source)));
}

/**
 * For `await` in a `setup` below `<Suspense>`. Resolves once the store has a value, and rejects if loading fails.
 * Nothing loads on a server, so there and in hydration it resolves at once, with `store.initial`.
 */
export function useSuspenseStore<T>(source: MaybeRefOrGetter<Store<T>>): Promise<ComputedRef<T>> {
  const [value, state, isLive] = [useStore(source), useLoadState(source), useIsLive()];
  return new Promise((resolve, reject) => {
    const settle = ({ status, error }: LoadState<T>): void => {
      if (status === "ready" || !isLive.value) resolve(value);
      else if (status === "failed" && error) reject(error);
    };
    watch(state, settle, { immediate: true });
  });
}
