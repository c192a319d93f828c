import { encryptionStatus$, type EncryptionStatus } from "matrix-stores/crypto";
import { useClient, useStore } from "matrix-stores/react";
import type { ReactNode } from "react";
import { DialogButton } from "../controls/dialog.js";
import { ResetEncryption } from "./identity-forms.js";
import { SetUpRecovery } from "./recovery.js";

const BACKUP: Record<EncryptionStatus["backup"], string> = {
  on: "Your keys are backed up.",
  locked: "Your keys are backed up, but this device cannot read the backup.",
  untrusted: "The server has a key backup that none of your devices vouches for, so it is not used.",
  off: "Your keys are not backed up.",
};

export function EncryptionOverview(): ReactNode {
  const { next, isVerified, hasRecovery, backup, error } = useStore(encryptionStatus$(useClient()));
  if (next === "wait" || next === "fix") return <p>{error?.message ?? "Encryption is starting…"}</p>;
  return (
    <>
      <p>This device is {isVerified ? "verified" : "not verified"}.</p>
      <p>Recovery is {hasRecovery ? "set up" : "not set up"}.</p>
      <p>{BACKUP[backup]}</p>
      <div className="buttons">
        {next === "nothing" && (
          <DialogButton label="Change recovery key">
            <SetUpRecovery />
          </DialogButton>
        )}
        <DialogButton label="Reset encryption">
          <ResetEncryption />
        </DialogButton>
      </div>
    </>
  );
}
