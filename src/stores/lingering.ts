/** Long enough for a UI to remount or a user to switch back, short enough that memory follows what is watched. */
const LINGER_MS = 3000;

/** Keeps things loaded while they are held, and for a moment after. */
export class Lingering {
  readonly #idle = new Map<() => void, ReturnType<typeof setTimeout> | undefined>();
  #isRunning = false;

  /** Returns a function that holds. The first hold calls `load`, and what that returns is called to unload. */
  whileHeld(load: () => () => void): () => () => void {
    let holders = 0;
    let stop: (() => void) | undefined;
    const unload = (): void => {
      this.#idle.delete(unload);
      stop?.();
      stop = undefined;
    };
    return () => {
      holders++;
      clearTimeout(this.#idle.get(unload));
      this.#idle.delete(unload);
      stop ??= load();
      return () => {
        if (--holders === 0) this.#schedule(unload);
      };
    };
  }

  /** A stopped client has no timers, so what is idle stays until it runs again. */
  setRunning(running: boolean): void {
    this.#isRunning = running;
    for (const [unload, timer] of this.#idle) {
      clearTimeout(timer);
      this.#schedule(unload);
    }
  }

  #schedule(unload: () => void): void {
    this.#idle.set(unload, this.#isRunning ? setTimeout(unload, LINGER_MS) : undefined);
  }
}
