import { firstValueFrom, from, fromEvent, NEVER, takeUntil } from "rxjs";
import type { Session } from "../index.js";
import {
  beginCodeGrant,
  completeCodeGrant,
  OAuthError,
  type ClientDescription,
  type CodeGrantOptions,
} from "../oauth.js";
import { browserApi } from "./browser-api.js";

export interface WebAuthFlowOptions extends Omit<CodeGrantOptions, "client" | "redirectUri"> {
  /** Servers want `uri` on the host of the redirect, which the browser chooses. So that is its default. */
  readonly client: (Omit<ClientDescription, "uri"> & { readonly uri?: string }) | { readonly id: string };
}

/**
 * The code grant in the browser's own sign-in window. Needs the `identity` permission.
 * Call it in the worker: a popup is closed as soon as that window takes the focus.
 */
export async function loginWithWebAuthFlow(options: WebAuthFlowOptions): Promise<Session> {
  const { signal } = options;
  const identity = browserApi("identity");
  const redirectUri = identity.getRedirectURL();
  const client =
    "id" in options.client ? options.client : { ...options.client, uri: options.client.uri ?? redirectUri };
  const { url } = await beginCodeGrant({ ...options, client, redirectUri });
  signal?.throwIfAborted();

  const flow = identity.launchWebAuthFlow({ url, interactive: true }).catch((cause: unknown) => {
    // Browsers tell a closed window from a page that failed to load only in prose.
    const said = cause instanceof Error ? cause.message : String(cause);
    throw new OAuthError(`The sign-in window closed before signing in was complete: ${said}`, "popup_closed", said);
  });
  // The window cannot be closed from here, so aborting only stops the wait.
  const aborts = signal ? fromEvent(signal, "abort") : NEVER;
  const callback = await firstValueFrom(from(flow).pipe(takeUntil(aborts)), { defaultValue: undefined });
  return completeCodeGrant(callback ?? "", options);
}
