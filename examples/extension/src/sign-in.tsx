import { discover, loginWithPassword } from "matrix-stores";
import { useAction, useClient, useSession } from "matrix-stores/react";
import { useState, type ReactNode, type SubmitEvent } from "react";
import { Alert } from "../../react/src/alert.js";
import { requestSignIn } from "./oauth-sign-in.js";

/** Asks for the homeserver, and then for a password only if the server has no OAuth 2.0 sign-in. */
export function SignIn({ notice }: { notice: string | undefined }): ReactNode {
  const client = useClient();
  const session = useSession();
  const former = session.status === "soft-logout" ? session : undefined;
  const [needsPassword, setNeedsPassword] = useState(false);
  const { run, pending, error } = useAction();

  const signIn = async (form: FormData): Promise<void> => {
    const { homeserver = "", user = "", password = "" } = Object.fromEntries(form) as Record<string, string>;
    const deviceId = homeserver === former?.homeserver ? former.deviceId : undefined;
    if (needsPassword)
      return client.signIn(
        await loginWithPassword({ homeserver, user, password, deviceId, deviceName: "Matrix inbox" }),
      );
    const server = await discover(homeserver);
    if (server.oauth?.codeGrant) return requestSignIn(server.homeserver, deviceId);
    if (!server.password) throw new Error(`${server.homeserver} offers neither OAuth 2.0 nor password sign-in.`);
    setNeedsPassword(true);
  };
  const submit = (event: SubmitEvent<HTMLFormElement>): void => {
    event.preventDefault();
    const form = new FormData(event.currentTarget);
    run(() => signIn(form));
  };

  return (
    <form className="sign-in" onSubmit={submit}>
      <h1>Matrix inbox</h1>
      <label>
        Homeserver
        <input
          name="homeserver"
          required
          autoFocus
          defaultValue={former?.homeserver}
          onChange={() => setNeedsPassword(false)}
        />
      </label>
      {needsPassword && (
        <>
          <label>
            User
            <input name="user" required autoFocus autoComplete="username" defaultValue={former?.userId} />
          </label>
          <label>
            Password
            <input name="password" required type="password" autoComplete="current-password" />
          </label>
        </>
      )}
      <button className="primary" disabled={pending}>
        {needsPassword ? "Sign in" : "Continue"}
      </button>
      <Alert message={error?.message ?? notice} />
    </form>
  );
}
