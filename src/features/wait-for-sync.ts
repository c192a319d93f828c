import { filter, from, merge, switchMap } from "rxjs";
import type { Client, Room } from "../client/handles.js";
import { runtimeOf } from "../client/runtime.js";
import { pause, withAbort } from "../http/waiting.js";
import { loaded, type Store } from "../reactive/store.js";

export interface ActionOptions {
  /** Stops the waiting. What the server has already accepted is not undone. */
  readonly signal?: AbortSignal;
}

export interface WaitOptions {
  /** The client, or a room of it, whose sync brings the change. A store does not know its client. */
  readonly handle: Client | Room;
  readonly signal?: AbortSignal;
}

/** The wait is bounded, because sync silently skips a change that someone else has already overwritten. */
const TIMEOUT_MS = 5000;

/**
 * Waits for `store` to show a change that the server has accepted. The change is made either way, so this also
 * resolves when sync is not running, and when it stays away for too long. Only `signal` makes it reject.
 */
export async function waitForSync<T>(
  store: Store<T>,
  condition: (value: T) => boolean,
  { handle, signal }: WaitOptions,
): Promise<void> {
  const { sync$, report } = runtimeOf(handle);
  const syncDown$ = sync$.pipe(filter(({ status }) => status === "stopped" || status === "offline"));
  // The store has to load first, or its initial value would pass for a removal.
  const shown$ = from(loaded(store)).pipe(
    switchMap(() => store),
    filter((value) => condition(value)),
  );
  await withAbort([signal], async (waiting) => {
    const subscription = merge(syncDown$, shown$).subscribe({ next: () => waiting.abort(), error: report });
    await pause(TIMEOUT_MS, waiting.signal);
    subscription.unsubscribe();
  });
  signal?.throwIfAborted();
}
