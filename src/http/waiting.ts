import { retryAfterOf } from "./errors.js";

const FIRST_DELAY_MS = 250;
const LONGEST_DELAY_MS = 30_000;
const LONGEST_RETRY_AFTER_MS = 60_000;
/** Timers fire at once when given more than this. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** How long to wait after the `failures`th failure in a row. Jitter stops clients from all retrying at once. */
export function backoff(failures: number, error?: unknown): number {
  const ceiling = Math.min(LONGEST_DELAY_MS, FIRST_DELAY_MS * 2 ** (failures - 1));
  return Math.ceil(Math.max(retryAfterOf(error) ?? 0, ceiling * (0.5 + Math.random() / 2)));
}

/** Whether the server asks for a wait of over a minute. Such an error is thrown to the caller, and not retried. */
export function asksLongWait(error: unknown): boolean {
  return (retryAfterOf(error) ?? 0) > LONGEST_RETRY_AFTER_MS;
}

const abortCallbacks = new WeakMap<AbortSignal, Set<() => void>>();

/** The set of callbacks to run when `signal` aborts. They share one listener, since Node warns at the eleventh. */
export function onAbort(signal: AbortSignal): Set<() => void> {
  const calls = abortCallbacks.get(signal) ?? new Set();
  if (!abortCallbacks.has(signal)) signal.addEventListener("abort", () => calls.forEach((call) => call()));
  abortCallbacks.set(signal, calls);
  return calls;
}

/** Resolves after `ms`, or as soon as `signal` aborts. */
export function pause(ms: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal.aborted) return resolve();
    const finish = (): void => {
      clearTimeout(timer);
      onAbort(signal).delete(finish);
      resolve();
    };
    const timer = ms === Infinity ? undefined : setTimeout(finish, Math.min(ms, LONGEST_TIMER_MS));
    onAbort(signal).add(finish);
  });
}

/** Yields to the event loop. A timer would take a second or more in a hidden tab. */
export function nextTask(): Promise<void> {
  return new Promise((resolve) => {
    if (!("MessageChannel" in globalThis)) return resolve();
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = (): void => resolve(port1.close());
    port2.postMessage(0);
  });
}

/** Stops waiting for `promise` when `signal` aborts. The work itself goes on. */
export function abortable<T>(promise: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return promise;
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason as Error);
    if (signal.aborted) abort();
    onAbort(signal).add(abort);
    promise.then(resolve, reject).finally(() => onAbort(signal).delete(abort));
  });
}

/**
 * Runs `work` with a controller that aborts when any of `signals` does.
 * `AbortSignal.any` would leak through our long-lived signals on Node 20.
 */
export async function withAbort<T>(
  signals: readonly (AbortSignal | undefined)[],
  work: (controller: AbortController) => Promise<T>,
): Promise<T> {
  const controller = new AbortController();
  const follow = (): void => controller.abort(signals.find((signal) => signal?.aborted)?.reason);
  for (const signal of signals) {
    if (signal?.aborted) follow();
    if (signal) onAbort(signal).add(follow);
  }
  try {
    return await work(controller);
  } finally {
    for (const signal of signals) if (signal) onAbort(signal).delete(follow);
  }
}

/** Calls `listener` when the browser gets its network back, until `signal` aborts. */
export function onOnline(listener: () => void, signal: AbortSignal): void {
  const host: Partial<EventTarget> = globalThis;
  if (signal.aborted) return;
  host.addEventListener?.("online", listener);
  onAbort(signal).add(() => host.removeEventListener?.("online", listener));
}
