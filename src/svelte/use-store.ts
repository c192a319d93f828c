import { createSubscriber } from "svelte/reactivity";
import type { Store } from "../index.js";
import { useIsLive } from "./context.js";
import { read, type Current, type MaybeGetter } from "./reactive-value.js";

const trackers = /* @__PURE__ */ new WeakMap<Store<unknown>, () => void>();

/** A store's value, never a deep proxy. Keeps a lazy store loaded for as long as a template or an effect reads it. */
export function useStore<T>(source: MaybeGetter<Store<T>>): Current<T> {
  const isLive = useIsLive();
  return {
    get current() {
      const store = read(source);
      if (!isLive.current) return store.initial;
      track(store);
      return store.get();
    },
  };
}

function track(store: Store<unknown>): void {
  const tracker =
    trackers.get(store) ??
    createSubscriber((update) => {
      // The emission that comes with subscribing is no change, and would run every reader twice.
      let isSubscribed = false;
      const subscription = store.subscribe(() => isSubscribed && update());
      isSubscribed = true;
      return () => subscription.unsubscribe();
    });
  trackers.set(store, tracker);
  tracker();
}
