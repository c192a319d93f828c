import { createAction, type ActionControls, type ActionState } from "../index.js";
import type { Current } from "./reactive-value.js";
import { useStore } from "./use-store.js";

export interface ReactiveAction<A extends unknown[], R> extends ActionControls<A, R> {
  readonly pending: Current<boolean>;
  readonly error: Current<Error | undefined>;
}

/** Runs any function, and gives `pending` and `error`. Safe to destructure. */
export function useAction<A extends unknown[] = [work: () => unknown], R = unknown>(
  action?: (...given: A) => R | Promise<R>,
): ReactiveAction<A, R> {
  const { state$, ...controls } = createAction(action);
  const state = useStore(state$);
  const part = <K extends keyof ActionState>(key: K): Current<ActionState[K]> => ({
    get current() {
      return state.current[key];
    },
  });
  return { ...controls, pending: part("pending"), error: part("error") };
}
