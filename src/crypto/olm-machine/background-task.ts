import { isTransient, toError } from "../../http/errors.js";
import { backoff, pause, withAbort } from "../../http/waiting.js";
import type { Report } from "../../reactive/store.js";

/** Runs one piece of work at a time, in the order asked. */
export function createMutex(): <T>(work: () => Promise<T>) => Promise<T> {
  let last: Promise<unknown> = Promise.resolve();
  return (work) => {
    const result = last.then(work);
    last = result.catch(() => undefined);
    return result;
  };
}

/** Like `Promise.all`, but rejects only once all have settled, so that the key store is not closed while in use. */
export async function allWhenSettled<T>(work: readonly Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(work);
  return Promise.all(work);
}

/** Runs `work` on one item at a time. A failure does not stop the rest, and the first one is thrown at the end. */
export async function forEachSequentially<T>(
  items: Iterable<T>,
  signal: AbortSignal,
  work: (item: T) => Promise<void>,
): Promise<void> {
  const failures: unknown[] = [];
  for (const item of items) {
    signal.throwIfAborted();
    await work(item).catch((error: unknown) => failures.push(error));
  }
  if (failures.length > 0) throw failures[0];
}

/** Background work that never overlaps itself. Requests that come while it runs share one more run. */
export class BackgroundTask {
  readonly #exclusively = createMutex();
  #next: Promise<void> | undefined;
  #failures = 0;
  #isBackingOff = false;
  #timer: { readonly time: number; readonly controller: AbortController } | undefined;
  readonly #work: () => Promise<void>;
  readonly #signal: AbortSignal;
  readonly #report: Report;

  constructor(work: () => Promise<void>, signal: AbortSignal, report: Report) {
    this.#work = work;
    this.#signal = signal;
    this.#report = report;
  }

  /** Runs the task, and settles with a run that starts after this call. */
  run(): Promise<void> {
    return (this.#next ??= this.#exclusively(() => {
      this.#next = undefined;
      this.#signal.throwIfAborted();
      return this.#work();
    }));
  }

  /** Schedules the task for `time`, unless it is already scheduled for sooner. */
  scheduleAt(time: number): void {
    if (time >= (this.#timer?.time ?? Infinity)) return;
    this.#timer?.controller.abort();
    void withAbort([this.#signal], async (controller) => {
      this.#timer = { time, controller };
      await pause(time - Date.now() + 1, controller.signal);
      if (controller.signal.aborted) return;
      this.#timer = undefined;
      this.schedule();
    });
  }

  /** Runs the task in the background, and retries with backoff until it succeeds. */
  schedule(): void {
    this.run().then(
      () => (this.#failures = 0),
      async (error: unknown) => {
        if (this.#signal.aborted || this.#isBackingOff) return;
        if (this.#failures++ === 0 && !isTransient(error)) this.#report(toError(error));
        this.#isBackingOff = true;
        await pause(backoff(this.#failures, error), this.#signal);
        this.#isBackingOff = false;
        this.schedule();
      },
    );
  }
}
