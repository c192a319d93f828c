import { discover, type Discovery } from "matrix-stores";
import { useEffect, useState, type ReactNode } from "react";
import { Alert } from "../alert.js";
import { OAuthButtons } from "./oauth-buttons.js";
import { PasswordForm } from "./password-form.js";
import { RegisterForm } from "./register-form.js";
import { SsoButtons } from "./sso-buttons.js";

/** `returning` is who is signing back in after a soft logout. */
export function Methods(props: { server: string; returning?: { userId: string; deviceId: string } }): ReactNode {
  const { server, returning } = props;
  const [result, setResult] = useState<Discovery | Error>();
  const [isRegistering, setRegistering] = useState(false);

  useEffect(() => {
    if (result) return;
    const controller = new AbortController();
    const { signal } = controller;
    discover(server, { signal }).then(setResult, (error: Error) => signal.aborted || setResult(error));
    return () => controller.abort();
  }, [server, result]);

  if (!result) return <p className="hint">Asking the server how to sign in…</p>;
  if (result instanceof Error) {
    return (
      <>
        <Alert message={result.message} />
        <button onClick={() => setResult(undefined)}>Try again</button>
      </>
    );
  }

  const { homeserver, oauth, sso, password, registration } = result;
  // Empty if the device's keys were lost, and then the server must make a new one.
  const deviceId = returning?.deviceId || undefined;
  if (oauth?.codeGrant) return <OAuthButtons homeserver={homeserver} oauth={oauth} deviceId={deviceId} />;
  if (isRegistering) return <RegisterForm homeserver={homeserver} onCancel={() => setRegistering(false)} />;
  return (
    <>
      {password && <PasswordForm homeserver={homeserver} userId={returning?.userId} deviceId={deviceId} />}
      {sso && <SsoButtons homeserver={homeserver} sso={sso} deviceId={deviceId} />}
      {registration && !returning && <button onClick={() => setRegistering(true)}>Create an account</button>}
      {!password && !sso && <Alert message="This server offers no way of signing in that this app knows." />}
      <Alert message={result.warning?.message} />
    </>
  );
}
