import { logout, logout_all } from "../api/index.js";
import { toError } from "../http/errors.js";
import { pause, withAbort } from "../http/waiting.js";
import type { Account } from "../storage/records.js";
import type { Credentials } from "./credentials.js";
import { SignOutError } from "./errors.js";
import { revoke, type OAuthSession } from "./oauth/tokens.js";
import { isExpiring } from "./refresh.js";
import type { Requests } from "./requests.js";
import { isAccessTokenRejected, isRefreshTokenRejected } from "./token-errors.js";

export interface SignOutOptions {
  /** Ends the user's sessions on every device. OAuth 2.0 has no such call: use `accountManagementUrl`. */
  readonly everywhere?: boolean;
}

/** How long the server gets to answer. Someone who is leaving a shared computer should not wait long for the wipe. */
const TIMEOUT_MS = 10_000;
/** How much of that time may go to waiting for a refresh that is under way. */
const LOCK_TIMEOUT_MS = 3000;

/** Tells the server, by the API that issued the token, and then wipes the account whatever came of that. */
export async function signOut(
  credentials: Credentials,
  requests: Requests,
  options: SignOutOptions = {},
): Promise<void> {
  const account = await credentials.load();
  if (!account) return;
  const { oauth, assertIdentity } = account.session;
  if (options.everywhere && oauth) {
    throw new Error(
      'An OAuth 2.0 session can only end itself. Send the user to accountManagementUrl() with "org.matrix.devices_list".',
    );
  }
  try {
    // An application service's token was not issued by signing in.
    if (assertIdentity) return;
    await withAbort([requests.signal], async (controller) => {
      void pause(TIMEOUT_MS, controller.signal).then(() => controller.abort(new Error("It did not answer in time.")));
      const { signal } = controller;
      const told = oauth ? revokeCurrent(account, oauth, requests, signal) : logOut(account, requests, options, signal);
      await told.finally(() => controller.abort());
    });
  } catch (error) {
    throw new SignOutError(toError(error));
  } finally {
    await credentials.forget(account);
  }
}

/** Signs out by the legacy API. It avoids `requests.send`, which would show a rejected token in `session$`. */
async function logOut(
  seen: Account,
  requests: Requests,
  { everywhere }: SignOutOptions,
  signal: AbortSignal,
): Promise<void> {
  const { rotation } = requests;
  const call = everywhere ? logout_all() : logout();
  try {
    await requests.sendAs(seen, call, { signal });
  } catch (unauthorized) {
    if (!isAccessTokenRejected(unauthorized)) throw unauthorized;
    await rotation.exclusively(signal, LOCK_TIMEOUT_MS, async (stored) => {
      const account = stored?.login === seen.login ? stored : seen;
      try {
        const isStale = account.session.accessToken === seen.session.accessToken;
        if (isStale && !account.session.refreshToken) throw unauthorized;
        await requests.sendAs(isStale ? await rotation.rotate(account, signal) : account, call, { signal });
      } catch (error) {
        // If the server rejects our tokens, the session is over already, unless it issued others that never reached us.
        if (!isRefreshTokenRejected(error) || account.spentBy || everywhere) throw error;
      }
    });
  }
}

/** A server may ignore the revocation of a token that is used up, so no tab refreshes meanwhile. */
function revokeCurrent(
  seen: Account,
  oauth: OAuthSession["oauth"],
  requests: Requests,
  signal: AbortSignal,
): Promise<void> {
  const { rotation, network } = requests;
  return rotation.exclusively(signal, LOCK_TIMEOUT_MS, async (stored) => {
    let account = stored?.login === seen.login ? stored : seen;
    let failure: Error | undefined;
    const { spentBy, given, session } = account;
    // If a refresh's answer was lost, refresh again to get a token that can be revoked. A record without `given` was
    // written before `spentBy` existed, so it may have lost one at any time since a refresh became due.
    if (session.refreshToken && (spentBy || (!given && isExpiring(account)))) {
      try {
        account = await rotation.rotate(account, signal);
      } catch (error) {
        if (spentBy || !isRefreshTokenRejected(error)) failure = toError(error);
      }
    }
    await revoke({ ...account.session, oauth }, { fetch: network.fetch(), signal });
    if (failure) throw failure;
  });
}
