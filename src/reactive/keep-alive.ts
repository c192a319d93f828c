/** Long enough for a UI to remount or a user to switch back, short enough that memory follows what is watched. */
const KEEP_ALIVE_MS = 3000;

/** Starts something, and returns what ends it. */
type Start = () => () => void;

/**
 * Returns a function that holds. The first hold calls `load`. When the last has gone, `onIdle` is given the means to
 * unload, which does nothing if it is held again by then.
 */
export function refCount(load: Start, onIdle: (unload: () => void) => void): Start {
  let holders = 0;
  let stop: (() => void) | undefined;
  const unload = (): void => {
    if (holders > 0) return;
    stop?.();
    stop = undefined;
  };
  return () => {
    holders++;
    stop ??= load();
    return () => {
      if (--holders === 0) onIdle(unload);
    };
  };
}

/** Keeps things loaded while they are held, and for a moment after. */
export class KeepAlive {
  readonly #idle = new Map<() => void, ReturnType<typeof setTimeout> | undefined>();
  #isRunning = false;

  refCount(load: Start): Start {
    return refCount(load, (unload) => this.#schedule(unload));
  }

  /** A stopped client has no timers, so what is idle stays until it runs again. */
  setRunning(running: boolean): void {
    this.#isRunning = running;
    for (const unload of this.#idle.keys()) this.#schedule(unload);
  }

  #schedule(unload: () => void): void {
    const expire = (): void => {
      this.#idle.delete(unload);
      unload();
    };
    clearTimeout(this.#idle.get(unload));
    this.#idle.set(unload, this.#isRunning ? setTimeout(expire, KEEP_ALIVE_MS) : undefined);
  }
}
