import { completeSso, type ActionState, type Client } from "matrix-stores";
import { completeCodeGrant, isCodeGrantCallback, relayPopupCallback } from "matrix-stores/oauth";
import { useAction, useClient } from "matrix-stores/react";
import { useEffect } from "react";

/** Where the server's sign-in pages send the user back to: this page. */
export function returnAddress(): string {
  return location.origin + location.pathname;
}

/** Finishes signing in, if the page was opened by a return from OAuth 2.0 or single sign-on. */
export function useReturn(): ActionState {
  const client = useClient();
  const { run, ...state } = useAction((href: string) => finish(client, href));
  useEffect(() => {
    const { href, search } = location;
    if (!isCodeGrantCallback(href) && !new URLSearchParams(search).has("loginToken")) return;
    // The answer works only once, so it should not be reloaded, bookmarked or shared.
    history.replaceState(null, "", returnAddress());
    run(href);
  }, [run]);
  return state;
}

async function finish(client: Client, href: string): Promise<void> {
  if (await relayPopupCallback(href)) return;
  await client.signIn(await (isCodeGrantCallback(href) ? completeCodeGrant(href) : completeSso(href)));
}
