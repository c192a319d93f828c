import { useCallback, useSyncExternalStore } from "react";
import type { Store } from "../index.js";

/** A store's current value. The component renders again when it changes, and keeps a lazy store loaded. */
export function useStore<T>(store: Store<T>): T {
  const subscribe = useCallback(
    (onChange: () => void) => {
      const subscription = store.subscribe(onChange);
      return () => subscription.unsubscribe();
    },
    [store],
  );
  const get = useCallback(() => store.get(), [store]);
  return useSyncExternalStore(subscribe, get, get);
}
