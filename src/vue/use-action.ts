import { computed, type ComputedRef } from "vue";
import { createAction, type ActionControls } from "../index.js";
import { useStore } from "./use-store.js";

export interface ActionRefs<A extends unknown[], R> extends ActionControls<A, R> {
  readonly pending: ComputedRef<boolean>;
  readonly error: ComputedRef<Error | undefined>;
}

/** Runs any function, and gives `pending` and `error`. Safe to destructure. */
export function useAction<A extends unknown[] = [work: () => unknown], R = unknown>(
  action?: (...given: A) => R | Promise<R>,
): ActionRefs<A, R> {
  const { state$, ...controls } = createAction(action);
  const state = useStore(state$);
  return { ...controls, pending: computed(() => state.value.pending), error: computed(() => state.value.error) };
}
