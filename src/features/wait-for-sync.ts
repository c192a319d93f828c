import type { Client, Room } from "../client/handles.js";
import { runtimeOf } from "../client/runtime.js";
import { pause, withAbort } from "../http/waiting.js";
import { loaded, type Store } from "../reactive/store.js";

export interface ActionOptions {
  /** Stops the waiting. What the server has already accepted is not undone. */
  readonly signal?: AbortSignal;
}

export interface ShownOptions {
  /** Whose sync brings the change. A store does not know its client. */
  readonly handle: Client | Room;
  readonly signal?: AbortSignal;
}

/** Sync never shows a change that someone else's has overtaken, and does not say so. */
const PATIENCE_MS = 5000;

/**
 * Waits for `store` to show a change that the server has accepted. The change is made either way, so this also
 * resolves when sync is not running, and when it stays away for too long. Only `signal` makes it reject.
 */
export async function whenShown<T>(
  store: Store<T>,
  condition: (value: T) => boolean,
  { handle, signal }: ShownOptions,
): Promise<void> {
  const { sync$ } = runtimeOf(handle);
  await withAbort([signal], async (waiting) => {
    let isLoaded = false;
    const check = (): void => {
      const { status } = sync$.get();
      if (status === "stopped" || status === "offline" || (isLoaded && condition(store.get()))) waiting.abort();
    };
    const subscriptions = [sync$.subscribe(check), store.subscribe(check)];
    // A lazy store's empty value would pass for a removal.
    loaded(store)
      .then(() => {
        isLoaded = true;
        check();
      })
      .catch(runtimeOf(handle).report);
    await pause(PATIENCE_MS, waiting.signal);
    for (const subscription of subscriptions) subscription.unsubscribe();
  });
  signal?.throwIfAborted();
}
