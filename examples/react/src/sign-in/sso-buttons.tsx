import { beginSso, type Discovery, type SsoOptions } from "matrix-stores";
import { useAction } from "matrix-stores/react";
import type { ReactNode } from "react";
import { Alert } from "../alert.js";
import { returnAddress } from "./use-return.js";

export function SsoButtons(props: {
  homeserver: string;
  sso: NonNullable<Discovery["sso"]>;
  deviceId?: string;
}): ReactNode {
  const { homeserver, sso, deviceId } = props;
  const { run, pending, error } = useAction();
  const button = (label: string, choice: Pick<SsoOptions, "provider" | "action"> = {}): ReactNode => {
    const options = { homeserver, deviceId, redirectUri: returnAddress(), ...choice };
    const leave = async (): Promise<void> => location.assign((await beginSso(options)).url);
    return (
      <button key={choice.provider} disabled={pending} onClick={() => run(leave)}>
        {label}
      </button>
    );
  };

  return (
    <>
      {sso.providers.map(({ id, name }) => button(`Continue with ${name}`, { provider: id }))}
      {sso.providers.length === 0 && button(sso.preferred ? "Continue" : "Continue with single sign-on")}
      {sso.preferred && !deviceId && button("Create an account", { action: "register" })}
      <Alert message={error?.message} />
    </>
  );
}
