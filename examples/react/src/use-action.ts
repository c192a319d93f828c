import { useCallback, useState } from "react";

export interface Action {
  /** Keeps its identity. */
  run: (work: () => Promise<unknown>) => void;
  busy: boolean;
  error?: string;
}

/** Tracks something the user asked for, so that a component can show that it is under way or why it failed. */
export function useAction(): Action {
  const [state, setState] = useState<Omit<Action, "run">>({ busy: false });
  const run = useCallback<Action["run"]>((work) => {
    setState({ busy: true });
    work().then(
      () => setState({ busy: false }),
      (error: unknown) => setState({ busy: false, error: error instanceof Error ? error.message : String(error) }),
    );
  }, []);
  return { ...state, run };
}
