import type { ReactNode } from "react";
import { ActionForm } from "../../react/src/controls/action-form.js";
import { EncryptionBanner } from "../../react/src/encryption/banner.js";
import { ResetEncryption, SetUpIdentity } from "../../react/src/encryption/identity-forms.js";
import { SetUpRecovery } from "../../react/src/encryption/recovery.js";
import { VerifyDevice } from "../../react/src/encryption/verify-device.js";
import { isInTab, openInTab } from "./tab.js";

/** What to do next about encryption. */
export function NextStep(): ReactNode {
  return (
    <EncryptionBanner
      bodies={{
        "set-up-identity": onlyInTab(<SetUpIdentity />),
        "verify-device": <VerifyDevice reset={onlyInTab(<ResetEncryption />)} />,
        "set-up-recovery": onlyInTab(<SetUpRecovery />),
      }}
    />
  );
}

/** For a step that must outlive the popup: a new recovery key is shown only once, and a server may open a window. */
function onlyInTab(step: ReactNode): ReactNode {
  if (isInTab()) return step;
  // Firefox leaves the popup open over the new tab.
  const move = (): Promise<void> => openInTab().then(() => window.close());
  return (
    <ActionForm submit="Continue in a tab" action={move}>
      <p>This popup closes when you turn to another window, and you would lose your place.</p>
    </ActionForm>
  );
}
