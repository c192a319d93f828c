import { resetEncryption, setUpIdentity } from "matrix-stores/crypto";
import { useClient } from "matrix-stores/react";
import type { ReactNode } from "react";
import { ActionForm } from "../controls/action-form.js";
import { useChallenge } from "../sign-in/use-challenge.js";

export function SetUpIdentity(): ReactNode {
  return (
    <IdentityForm submit="Set up" change={setUpIdentity}>
      This makes the keys by which others know that your devices are yours.
    </IdentityForm>
  );
}

export function ResetEncryption(): ReactNode {
  return (
    <IdentityForm submit="Reset" change={resetEncryption}>
      Reset only if you have lost your other devices and your recovery key. Messages that this device cannot read are
      lost for good, your other devices must be verified again, and the people you talk to are warned.
    </IdentityForm>
  );
}

function IdentityForm(props: { submit: string; change: typeof resetEncryption; children: ReactNode }): ReactNode {
  const { submit, change } = props;
  const client = useClient();
  const { begin, form } = useChallenge();
  return (
    <>
      {form}
      {/* It stays mounted while the server asks its questions, to show how the call ends. */}
      <div hidden={form !== undefined}>
        <ActionForm submit={submit} isDangerous={change === resetEncryption} action={() => change(client, begin())}>
          <p>{props.children}</p>
        </ActionForm>
      </div>
    </>
  );
}
