import { loginWithPassword, MatrixError } from "matrix-stores";
import { useAction, useClient } from "matrix-stores/react";
import { useState, type ReactNode, type SubmitEvent } from "react";
import { Alert } from "../alert.js";
import { CredentialFields } from "./credential-fields.js";

export function PasswordForm(props: { homeserver: string; userId?: string; deviceId?: string }): ReactNode {
  const { homeserver, userId = "", deviceId } = props;
  const client = useClient();
  const [credentials, setCredentials] = useState({ user: userId, password: "" });
  const { run, pending, error } = useAction();

  function submit(event: SubmitEvent): void {
    event.preventDefault();
    run(() => loginWithPassword({ homeserver, deviceId, ...credentials }).then(client.signIn, explain));
  }

  return (
    <form onSubmit={submit}>
      <CredentialFields value={credentials} onChange={setCredentials} />
      <Alert message={error?.message} />
      <button className="primary" disabled={pending}>
        {pending ? "Signing in…" : "Sign in"}
      </button>
    </form>
  );
}

function explain(error: unknown): never {
  const refused = error instanceof MatrixError && error.errcode === "M_FORBIDDEN";
  throw refused ? new Error("The homeserver did not accept that user and password.") : error;
}
