import type { Client } from "matrix-stores";
import { loginWithWebAuthFlow } from "matrix-stores/extension";
import { notify } from "./notifications.js";

interface SignInRequest {
  readonly type: "sign-in";
  readonly homeserver: string;
  readonly deviceId: string | undefined;
}

/** In the popup. The worker does the work, since the sign-in window closes the popup by taking the focus. */
export async function requestSignIn(homeserver: string, deviceId: string | undefined): Promise<void> {
  const request: SignInRequest = { type: "sign-in", homeserver, deviceId };
  const { error } = await chrome.runtime.sendMessage<SignInRequest, { error?: string }>(request);
  if (error) throw new Error(error);
}

/** In the worker. */
export function serveSignIn(client: Client): void {
  chrome.runtime.onMessage.addListener(({ type, homeserver, deviceId }: SignInRequest, _sender, respond) => {
    if (type !== "sign-in") return false;
    loginWithWebAuthFlow({ homeserver, deviceId, client: { name: "Matrix inbox" } })
      .then(client.signIn)
      .then(
        () => respond({}),
        ({ message }: Error) => {
          respond({ error: message });
          // The popup is most likely gone.
          notify("sign-in", "Not signed in", message);
        },
      );
    return true;
  });
}
