import { useInsertionEffect, useRef, useState } from "react";
import { createAction, type ActionControls, type ActionState } from "../index.js";
import { useStore } from "./use-store.js";

/** Runs any function, and gives `pending` and `error`. `action` may be written inline: the latest one is run. */
export function useAction<A extends unknown[] = [work: () => unknown], R = unknown>(
  action?: (...given: A) => R | Promise<R>,
): ActionState & ActionControls<A, R> {
  const latest = useRef(action);
  // This comes before all other effects, which may call `run`.
  useInsertionEffect(() => {
    latest.current = action;
  });
  const [{ state$, ...controls }] = useState(() =>
    createAction<A, R>(action && ((...given) => (latest.current ?? action)(...given))),
  );
  return { ...useStore(state$), ...controls };
}
