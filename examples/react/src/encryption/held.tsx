import type { ErrorRecord } from "matrix-stores";
import { encryptionStatus$ } from "matrix-stores/crypto";
import { useClient, useStore } from "matrix-stores/react";
import type { ReactNode } from "react";

/** Why a send is on hold. Its own `error` says so too, but to a programmer. */
export function HoldReason({ error }: { error: ErrorRecord }): ReactNode {
  const { isVerified, next } = useStore(encryptionStatus$(useClient()));
  const isHeld = next === "fix" || ["DeviceUnverifiedError", "IdentityChangedError"].includes(error.name);
  if (!isHeld) return <span role="status">{error.message}</span>;
  const until =
    next === "fix"
      ? "encryption can start"
      : isVerified
        ? "you accept the changed identity"
        : "this device is verified";
  return <span role="status">On hold until {until}.</span>;
}
