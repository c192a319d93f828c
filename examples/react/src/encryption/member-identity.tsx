import type { Room } from "matrix-stores";
import { identity$, lookUpIdentity, verifyUser, type IdentityState } from "matrix-stores/crypto";
import { useAction, useClient, useStore } from "matrix-stores/react";
import { useEffect, type ReactNode } from "react";
import { Alert } from "../alert.js";
import { ActionForm } from "../controls/action-form.js";

const STANDING: Record<IdentityState, string> = {
  unknown: "They have not set up encryption.",
  unverified: "You have not verified them.",
  verified: "You have verified them.",
  changed: "Their identity has changed.",
  "changed-since-verified": "Their identity has changed since you verified them.",
};

export function MemberIdentity({ room, userId }: { room: Room; userId: string }): ReactNode {
  const client = useClient();
  const state = useStore(identity$(client, userId));
  const { run, pending, error } = useAction();
  useEffect(() => run(() => lookUpIdentity(client, userId)), [run, client, userId]);

  if (state === "unknown" && error) return <Alert message={error?.message} />;
  const standing = <p>{state === "unknown" && pending ? "Looking up their keys…" : STANDING[state]}</p>;
  if (state === "unknown" || state === "verified") return standing;
  return (
    <ActionForm submit="Verify" action={() => verifyUser(room, userId)}>
      {standing}
    </ActionForm>
  );
}
