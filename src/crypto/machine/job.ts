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

/** As `Promise.all`, but it rejects only when all are over, so that the key store is not closed under the rest. */
export async function allOver<T>(work: readonly Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(work);
  return Promise.all(work);
}

/** Works through a list. An item that fails holds up no other, and the first failure is thrown at the end. */
export async function eachInTurn<T>(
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
export class Job {
  readonly #inTurn = createMutex();
  #next: Promise<void> | undefined;
  #failures = 0;
  #isResting = false;
  #alarm: { readonly time: number; readonly off: AbortController } | undefined;
  readonly #work: () => Promise<void>;
  readonly #signal: AbortSignal;
  readonly #report: Report;

  constructor(work: () => Promise<void>, signal: AbortSignal, report: Report) {
    this.#work = work;
    this.#signal = signal;
    this.#report = report;
  }

  /** Settles as a run does that starts after this call. */
  run(): Promise<void> {
    return (this.#next ??= this.#inTurn(() => {
      this.#next = undefined;
      this.#signal.throwIfAborted();
      return this.#work();
    }));
  }

  /** Wakes it at `time`, unless it is already set to wake sooner. */
  wakeAt(time: number): void {
    if (time >= (this.#alarm?.time ?? Infinity)) return;
    this.#alarm?.off.abort();
    void withAbort([this.#signal], async (off) => {
      this.#alarm = { time, off };
      await pause(time - Date.now() + 1, off.signal);
      if (off.signal.aborted) return;
      this.#alarm = undefined;
      this.wake();
    });
  }

  /** Runs it, and again after a pause until it succeeds. */
  wake(): void {
    this.run().then(
      () => (this.#failures = 0),
      async (error: unknown) => {
        if (this.#signal.aborted || this.#isResting) return;
        if (this.#failures++ === 0 && !isTransient(error)) this.#report(toError(error));
        this.#isResting = true;
        await pause(backoff(this.#failures, error), this.#signal);
        this.#isResting = false;
        this.wake();
      },
    );
  }
}
