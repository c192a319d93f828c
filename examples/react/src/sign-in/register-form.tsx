import { register, type AuthAnswer, type AuthChallenge, type Authenticate } from "matrix-stores";
import { useClient } from "matrix-stores/react";
import { useEffect, useRef, useState, type ReactNode, type SubmitEvent } from "react";
import { Alert } from "../alert.js";
import { useAction } from "../use-action.js";
import { ChallengeForm } from "./challenge-form.js";
import { CredentialFields } from "./credential-fields.js";

export function RegisterForm({ homeserver, onCancel }: { homeserver: string; onCancel: () => void }): ReactNode {
  const client = useClient();
  const [credentials, setCredentials] = useState({ user: "", password: "" });
  const [asked, setAsked] = useState<{ challenge: AuthChallenge; onAnswer: (answer: AuthAnswer) => void }>();
  const { run, busy, error } = useAction();
  const attempt = useRef<AbortController>(undefined);
  useEffect(() => () => attempt.current?.abort(), []);

  const authenticate: Authenticate = (challenge) =>
    new Promise<AuthAnswer>((onAnswer) => setAsked({ challenge, onAnswer })).finally(() => setAsked(undefined));

  function submit(event: SubmitEvent): void {
    event.preventDefault();
    const { signal } = (attempt.current = new AbortController());
    const { user: username, password } = credentials;
    run(() => register({ homeserver, username, password, authenticate, signal }).then(client.signIn));
  }

  return (
    <>
      {asked ? (
        <ChallengeForm key={asked.challenge.stages[0].type} {...asked} />
      ) : (
        <form onSubmit={submit}>
          <CredentialFields isNew value={credentials} onChange={setCredentials} />
          <Alert message={error} />
          <button className="primary" disabled={busy}>
            {busy ? "Creating the account…" : "Create account"}
          </button>
        </form>
      )}
      <button onClick={onCancel}>Back</button>
    </>
  );
}
