import { toError } from "../http/errors.js";
import type { Store } from "./store.js";
import { createLoadedWritable } from "./writable.js";

export interface ActionState {
  /** Some run has yet to end. */
  readonly pending: boolean;
  /** Why a run failed. The next run clears it. */
  readonly error: Error | undefined;
}

/** The functions keep their identity. */
export interface ActionControls<A extends unknown[], R> {
  /** For event handlers. A failure goes to `error`, and is never thrown. */
  readonly run: (...given: A) => void;
  /** Like `run`, and resolves or rejects as the action does. */
  readonly runAsync: (...given: A) => Promise<R>;
  /** Clears `error`. */
  readonly reset: () => void;
}

export interface Action<A extends unknown[], R> extends ActionControls<A, R> {
  readonly state$: Store<ActionState>;
}

/**
 * Tracks the runs of any function, so that a UI can show that one is under way or why it failed. Without `action`,
 * `run` takes the function to run.
 */
export function createAction<A extends unknown[] = [work: () => unknown], R = unknown>(
  action?: (...given: A) => R | Promise<R>,
): Action<A, R> {
  const state = createLoadedWritable<ActionState>({ pending: false, error: undefined }, console.error);
  let running = 0;
  const show = (error?: Error): void => state.set({ pending: running > 0, error });
  const runAsync = async (...given: A): Promise<R> => {
    let failure: Error | undefined;
    running++;
    show();
    try {
      return await (action ? action(...given) : (given[0] as () => R | Promise<R>)());
    } catch (thrown) {
      failure = toError(thrown);
      throw thrown;
    } finally {
      running--;
      // One run's success does not hide the failure of another that overlapped it.
      show(failure ?? state.store.get().error);
    }
  };
  return {
    state$: state.store,
    run: (...given) => void runAsync(...given).catch(() => undefined),
    runAsync,
    reset: () => show(),
  };
}
