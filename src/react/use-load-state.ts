import { useEffect, useSyncExternalStore } from "react";
import { Subscription } from "rxjs";
import { loadState$, type LoadState, type Store } from "../index.js";
import { useStore } from "./use-store.js";

/** A store's value, and whether it has loaded. */
export function useLoadState<T>(store: Store<T>): LoadState<T> {
  return useStore(loadState$(store));
}

/**
 * A store's value. Until there is one it suspends, and if loading fails it throws. Nothing loads on a server, so there
 * and in hydration it gives `store.initial`.
 */
export function useSuspenseStore<T>(store: Store<T>): T {
  const { status, value, error } = useLoadState(store);
  const isLive = useSyncExternalStore(
    subscribeToNothing,
    () => true,
    () => false,
  );
  // The component has a subscription of its own by now.
  useEffect(() => {
    const held = holds.get(store);
    if (!held?.settled) held?.subscription.unsubscribe();
  });
  if (!isLive || status === "ready") return value;
  // eslint-disable-next-line @typescript-eslint/only-throw-error -- React 18 has no `use`.
  throw status === "failed" ? error : hold(store);
}

/** How long a store stays loaded for a tree that still waits for something else, or that never mounts. */
const HOLD_MS = 60_000;
/** Long enough for React to render the error. After that, a reset of the error boundary loads again. */
const HOLD_FAILED_MS = 1000;

interface Hold {
  /** Missing once the store has loaded or failed. */
  settled?: Promise<void>;
  readonly subscription: Subscription;
}

const holds = /* @__PURE__ */ new WeakMap<object, Hold>();

/** A component that suspends before it mounts subscribes to nothing, so this keeps its store loaded meanwhile. */
function hold(store: Store<unknown>): Promise<void> {
  const previous = holds.get(store);
  if (previous?.settled) return previous.settled;
  let resolve: () => void;
  const settled = new Promise<void>((given) => (resolve = given));
  const subscription = new Subscription();
  const held: Hold = { settled, subscription };
  holds.set(store, held);
  // Subscribing may be all that the store needs to load.
  subscription.add(
    loadState$(store).subscribe(({ status }) => {
      if (status === "loading" || !held.settled) return;
      held.settled = undefined;
      const timer = setTimeout(() => subscription.unsubscribe(), status === "ready" ? HOLD_MS : HOLD_FAILED_MS);
      subscription.add(() => clearTimeout(timer));
      resolve();
    }),
  );
  previous?.subscription.unsubscribe();
  return settled;
}

function subscribeToNothing(): () => void {
  return () => undefined;
}
