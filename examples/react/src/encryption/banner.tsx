import { encryptionStatus$, type EncryptionStatus } from "matrix-stores/crypto";
import { useClient, useStore } from "matrix-stores/react";
import type { ReactNode } from "react";
import { Alert } from "../alert.js";
import { DialogButton } from "../controls/dialog.js";
import { SetUpIdentity } from "./identity-forms.js";
import { EnterRecoveryKey, SetUpRecovery } from "./recovery.js";
import { VerifyDevice } from "./verify-device.js";

interface Step {
  why: string;
  label: string;
  body: ReactNode;
}

const STEPS: Partial<Record<EncryptionStatus["next"], Step>> = {
  "set-up-identity": {
    why: "Your account needs keys before it can send encrypted messages.",
    label: "Set up encryption",
    body: <SetUpIdentity />,
  },
  "verify-device": {
    why: "This device cannot send encrypted messages until it is verified.",
    label: "Verify this device",
    body: <VerifyDevice />,
  },
  "enter-recovery-key": {
    why: "This device cannot read your key backup yet.",
    label: "Enter recovery key",
    body: <EnterRecoveryKey />,
  },
  "set-up-recovery": {
    why: "If you sign out or lose this device, your encrypted messages are lost.",
    label: "Set up recovery",
    body: <SetUpRecovery />,
  },
};

const MEND_RECOVERY: Step = {
  why: "Your recovery key does not open all of your encrypted messages. If you lose your devices, they are lost.",
  label: "Update recovery",
  body: <SetUpRecovery />,
};

/** The one thing that the user should do next about encryption, if there is one. `bodies` replace its dialogs. */
export function EncryptionBanner({
  bodies,
}: {
  bodies?: Partial<Record<EncryptionStatus["next"], ReactNode>>;
}): ReactNode {
  const { next, hasRecovery, error } = useStore(encryptionStatus$(useClient()));
  const step = next === "set-up-recovery" && hasRecovery ? MEND_RECOVERY : STEPS[next];
  if (next === "fix") return <Alert message={`Encryption could not start. ${error?.message ?? ""}`} />;
  return (
    step && (
      <section className="banner" aria-label="Next step for encryption">
        <p>{step.why}</p>
        <DialogButton label={step.label}>{bodies?.[next] ?? step.body}</DialogButton>
      </section>
    )
  );
}
