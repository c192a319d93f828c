import { useCallback, useEffect, useMemo, useRef, useSyncExternalStore } from "react";
import type { Store } from "../index.js";

export type IsEqual<T> = (a: T, b: T) => boolean;

/** A store's current value. The component renders again when it changes, and keeps a lazy store loaded. */
export function useStore<T>(store: Store<T>): T;
/** Part of a store's value. While `isEqual` holds, the part keeps its identity and causes no render. */
export function useStore<T, S>(store: Store<T>, selector: (value: T) => S, isEqual?: IsEqual<S>): S;
export function useStore<T>(
  store: Store<T>,
  selector: (value: T) => unknown = whole,
  isEqual: IsEqual<unknown> = Object.is,
): unknown {
  const subscribe = useCallback(
    (onChange: () => void) => {
      const subscription = store.subscribe(onChange);
      return () => subscription.unsubscribe();
    },
    [store],
  );
  // An inline selector is new on each render, which resets the memo, so its last result is also kept in a ref.
  const shown = useRef<{ selected: unknown } | undefined>(undefined);
  const select = useMemo(() => {
    let last: { value: T; selected: unknown } | undefined;
    return (value: T): unknown => {
      if (last && Object.is(last.value, value)) return last.selected;
      const before = last ?? shown.current;
      const next = selector(value);
      last = { value, selected: before && isEqual(before.selected, next) ? before.selected : next };
      return last.selected;
    };
  }, [selector, isEqual]);

  const selected = useSyncExternalStore(
    subscribe,
    () => select(store.get()),
    // React calls this on a server, and again to hydrate. By then the browser's client may have restored its state, so
    // hydration gets the initial value.
    () => select(typeof window === "undefined" ? store.get() : store.initial),
  );
  useEffect(() => {
    shown.current = { selected };
  }, [selected]);
  return selected;
}

function whole<T>(value: T): T {
  return value;
}
