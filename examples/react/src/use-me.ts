import { useClient, useStore } from "matrix-stores/react";

export function useMe(): string {
  return useStore(useClient().session$, (session) => ("userId" in session ? session.userId : ""));
}
