import { cancelVerification, verifications$, type Verification } from "matrix-stores/crypto";
import { useClient, useStore } from "matrix-stores/react";
import { useState, type ReactNode } from "react";
import { Dialog } from "../controls/dialog.js";
import { VerificationStep } from "./verification-step.js";

const hasEnded = ({ phase }: Verification): boolean => phase === "done" || phase === "cancelled";

/** Opens for a verification that is under way, whoever began it, and stays to say how it ended. */
export function VerificationDialog(): ReactNode {
  const client = useClient();
  const all = useStore(verifications$(client));
  const [shownId, setShownId] = useState<string>();
  const [closed, setClosed] = useState<readonly string[]>([]);
  const open = all.filter(({ id }) => !closed.includes(id));
  const shown = open.find(({ id }) => id === shownId) ?? open.find((one) => !hasEnded(one));
  if (!shown) return null;
  if (shown.id !== shownId) setShownId(shown.id);

  const close = (): void => {
    setClosed([...closed, shown.id]);
    // If the other side cannot be told, it times out.
    if (!hasEnded(shown)) cancelVerification(client, shown.id).catch(console.warn);
  };

  return (
    <Dialog key={shown.id} title={shown.isSelf ? "Verify your device" : `Verify ${shown.userId}`} onClose={close}>
      <div className="verification" aria-live="polite">
        <VerificationStep verification={shown} />
      </div>
    </Dialog>
  );
}
