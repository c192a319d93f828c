import { register } from "matrix-stores";
import { useAction, useClient } from "matrix-stores/react";
import { useState, type ReactNode, type SubmitEvent } from "react";
import { Alert } from "../alert.js";
import { CredentialFields } from "./credential-fields.js";
import { useChallenge } from "./use-challenge.js";

export function RegisterForm({ homeserver, onCancel }: { homeserver: string; onCancel: () => void }): ReactNode {
  const client = useClient();
  const [credentials, setCredentials] = useState({ user: "", password: "" });
  const { run, pending, error } = useAction();
  const challenge = useChallenge();

  function submit(event: SubmitEvent): void {
    event.preventDefault();
    const { user: username, password } = credentials;
    run(() => register({ homeserver, username, password, ...challenge.begin() }).then(client.signIn));
  }

  return (
    <>
      {challenge.form ?? (
        <form onSubmit={submit}>
          <CredentialFields isNew value={credentials} onChange={setCredentials} />
          <Alert message={error?.message} />
          <button className="primary" disabled={pending}>
            {pending ? "Creating the account…" : "Create account"}
          </button>
        </form>
      )}
      <button onClick={onCancel}>Back</button>
    </>
  );
}
