import { recover, setUpRecovery } from "matrix-stores/crypto";
import { useAction, useClient } from "matrix-stores/react";
import type { ReactNode } from "react";
import { Alert } from "../alert.js";
import { ActionForm } from "../controls/action-form.js";
import { useDialog } from "../controls/dialog.js";
import { Field } from "../controls/field.js";

export function SetUpRecovery(): ReactNode {
  const client = useClient();
  const showDialog = useDialog();
  // A dialog of its own, so that the key is shown even if this one was closed in the meantime.
  const create = async (): Promise<void> =>
    showDialog("Save your recovery key", <RecoveryKey text={await setUpRecovery(client)} />);
  return (
    <ActionForm submit="Make a recovery key" action={create} staysOpen>
      <p>A recovery key verifies a new device and lets it read your old messages. Any earlier key stops working.</p>
    </ActionForm>
  );
}

function RecoveryKey({ text }: { text: string }): ReactNode {
  const { run, error } = useAction();
  return (
    <form method="dialog">
      <p>Keep it somewhere safe, such as a password manager. It is not shown again.</p>
      <code className="recovery-key">{text}</code>
      <Alert message={error?.message} />
      <div className="buttons">
        <button type="button" onClick={() => run(async () => navigator.clipboard.writeText(text))}>
          Copy
        </button>
        <button className="primary">I have saved it</button>
      </div>
    </form>
  );
}

export function EnterRecoveryKey(): ReactNode {
  const client = useClient();
  // Not trimmed, since a passphrase may end in a space.
  const unlock = (fields: FormData): Promise<void> => recover(client, fields.get("key") ?? "");
  return (
    <ActionForm submit="Unlock" action={unlock}>
      <Field label="Recovery key or passphrase" name="key" type="password" required />
    </ActionForm>
  );
}
