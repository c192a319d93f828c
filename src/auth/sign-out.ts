import { logout, logout_all } from "../api/index.js";
import { hasErrcode, toError } from "../http/errors.js";
import { pause, withAbort } from "../http/waiting.js";
import type { Account } from "../storage/records.js";
import type { Credentials } from "./credentials.js";
import { SignedOutError, SignOutError } from "./errors.js";
import { isOAuthSession, revoke } from "./oauth/tokens.js";
import type { Requests } from "./requests.js";

export interface SignOutOptions {
  /** Ends the user's sessions on every device. OAuth 2.0 has no such call: use `accountManagementUrl`. */
  readonly everywhere?: boolean;
}

/** Someone who is leaving a shared computer should not have to wait long for the wipe. */
const PATIENCE_MS = 10_000;

/** Tells the server, by the API that issued the token, and then wipes the account whatever came of that. */
export async function signOut(
  credentials: Credentials,
  requests: Requests,
  options: SignOutOptions = {},
): Promise<void> {
  const account = await credentials.load();
  if (!account) return;
  if (options.everywhere && account.session.oauth) {
    throw new Error(
      'An OAuth 2.0 session can only end itself. Send the user to accountManagementUrl() with "org.matrix.devices_list".',
    );
  }
  try {
    await withAbort([requests.signal], async (controller) => {
      void pause(PATIENCE_MS, controller.signal).then(() => controller.abort(new Error("It did not answer in time.")));
      await tellServer(account, requests, options, controller.signal).finally(() => controller.abort());
    });
  } catch (error) {
    // A token that the server does not know has nothing left to end, but it cannot end the other devices either.
    const wasOver = hasErrcode(error, "M_UNKNOWN_TOKEN") || error instanceof SignedOutError;
    if (!wasOver || options.everywhere) throw new SignOutError(toError(error));
  } finally {
    await credentials.forget(account);
  }
}

async function tellServer(
  account: Account,
  requests: Requests,
  { everywhere }: SignOutOptions,
  signal: AbortSignal,
): Promise<void> {
  const { session, status } = account;
  if (isOAuthSession(session)) return revoke(session, { fetch: requests.fetch, signal });
  // An application service's token was not issued by signing in.
  if (session.assertIdentity) return;
  const call = everywhere ? logout_all() : logout();
  await (status === "soft-logout" ? requests.sendAs(account, call, { signal }) : requests.send(call, { signal }));
}
