import { encryptionStatus$, verifyOwnDevice } from "matrix-stores/crypto";
import { useClient, useStore } from "matrix-stores/react";
import type { ReactNode } from "react";
import { ActionForm } from "../controls/action-form.js";
import { DialogButton } from "../controls/dialog.js";
import { ResetEncryption } from "./identity-forms.js";
import { EnterRecoveryKey } from "./recovery.js";

export function VerifyDevice({ reset = <ResetEncryption /> }: { reset?: ReactNode }): ReactNode {
  const client = useClient();
  const { hasRecovery } = useStore(encryptionStatus$(client));
  return (
    <>
      <ActionForm submit="Use another device" action={() => verifyOwnDevice(client)}>
        <p>Show that this device is yours, so that it can send encrypted messages and read your old ones.</p>
      </ActionForm>
      {hasRecovery && (
        <DialogButton label="Enter recovery key">
          <EnterRecoveryKey />
        </DialogButton>
      )}
      <DialogButton label="Reset encryption">{reset}</DialogButton>
    </>
  );
}
