import type { Discovery } from "matrix-stores";
import { beginCodeGrant, loginWithPopup, type CodeGrantOptions } from "matrix-stores/oauth";
import { useAction, useClient } from "matrix-stores/react";
import type { ReactNode } from "react";
import { Alert } from "../alert.js";
import { returnAddress } from "./use-return.js";

export function OAuthButtons(props: {
  homeserver: string;
  oauth: NonNullable<Discovery["oauth"]>;
  deviceId?: string;
}): ReactNode {
  const { homeserver, oauth, deviceId } = props;
  const client = useClient();
  const { run, pending, error } = useAction();
  // Servers want an https home page even from an app that is being developed on loopback.
  const uri = location.protocol === "https:" ? location.origin : "https://example.org/";
  const grant = { homeserver, deviceId, client: { name: "matrix-stores chat", uri }, redirectUri: returnAddress() };
  const leave = (prompt?: CodeGrantOptions["prompt"]): void =>
    run(async () => location.assign((await beginCodeGrant({ ...grant, prompt })).url));

  return (
    <>
      <p className="hint">You sign in at {new URL(oauth.issuer).host}. This app never sees your password.</p>
      <Alert message={error?.message} />
      <button className="primary" disabled={pending} onClick={() => leave()}>
        Sign in
      </button>
      <button disabled={pending} onClick={() => run(() => loginWithPopup(grant).then(client.signIn))}>
        Use a popup instead
      </button>
      {oauth.registration && !deviceId && (
        <button disabled={pending} onClick={() => leave("create")}>
          Create an account
        </button>
      )}
    </>
  );
}
