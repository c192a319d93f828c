import { useClient } from "matrix-stores/react";
import type { ReactNode } from "react";
import { Alert } from "./alert.js";
import { useAction } from "./use-action.js";

export function Account({ userId }: { userId: string }): ReactNode {
  const client = useClient();
  const { run, busy, error } = useAction();
  return (
    <>
      <header>
        <strong className="title">{userId}</strong>
        <button disabled={busy} onClick={() => run(() => client.signOut())}>
          Sign out
        </button>
      </header>
      <Alert message={error} />
    </>
  );
}
