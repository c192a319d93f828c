import { loginWithPassword, MatrixError } from "matrix-stores";
import { useClient } from "matrix-stores/react";
import { useState, type ReactNode, type SubmitEvent } from "react";
import { Alert } from "./alert.js";
import { useAction } from "./use-action.js";

export function SignIn(props: { homeserver: string; user?: string; notice?: string }): ReactNode {
  const client = useClient();
  const [homeserver, setHomeserver] = useState(props.homeserver);
  const [user, setUser] = useState(props.user ?? "");
  const [password, setPassword] = useState("");
  const { run, busy, error } = useAction();

  function submit(event: SubmitEvent): void {
    event.preventDefault();
    const login = { homeserver: homeserver.trim(), user: user.trim(), password };
    run(() => loginWithPassword(login).then(client.signIn, explain));
  }

  return (
    <main className="sign-in">
      <form onSubmit={submit}>
        <h1>Sign in to Matrix</h1>
        {props.notice && <p>{props.notice}</p>}
        <label>
          Homeserver
          <input
            required
            placeholder="example.org"
            autoCapitalize="none"
            value={homeserver}
            onChange={(event) => setHomeserver(event.target.value)}
          />
        </label>
        <label>
          User
          <input
            required
            autoFocus
            autoComplete="username"
            autoCapitalize="none"
            value={user}
            onChange={(event) => setUser(event.target.value)}
          />
        </label>
        <label>
          Password
          <input
            required
            type="password"
            autoComplete="current-password"
            value={password}
            onChange={(event) => setPassword(event.target.value)}
          />
        </label>
        <Alert message={error} />
        <button className="primary" disabled={busy}>
          {busy ? "Signing in…" : "Sign in"}
        </button>
      </form>
    </main>
  );
}

function explain(error: unknown): never {
  const refused = error instanceof MatrixError && error.errcode === "M_FORBIDDEN";
  throw refused ? new Error("The homeserver did not accept that user and password.") : error;
}
