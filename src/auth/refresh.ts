import { getVersions } from "../api/index.js";
import { ConnectionError, hasErrcode, isTransient, retryAfterOf, toError, type MatrixError } from "../http/errors.js";
import { backoff, pause, withAbort } from "../http/waiting.js";
import type { Network } from "../http/network.js";
import type { Account } from "../storage/records.js";
import type { Credentials } from "./credentials.js";
import { SignedOutError } from "./errors.js";
import type { Rotation } from "./rotation.js";
import { isRefreshTokenRejected, isSoftLogout } from "./token-errors.js";
import { probe } from "./well-known.js";

/**
 * How long before it expires a token is renewed. It is longer than a sync's long poll, so an idle client is in time.
 */
const AHEAD_MS = 60_000;
/** Longer than a refresh can take, so whoever still holds the lock is frozen. */
const LOCK_TIMEOUT_MS = 90_000;
/** How long stopping waits for a refresh that is under way, since its answer may hold the only valid tokens. */
const STOP_TIMEOUT_MS = 2000;

/** Renews the access token once for all requests, and ends the session when the server will not. */
export class Refresher {
  #running: { readonly done: Promise<Account>; readonly controller: AbortController } | undefined;
  #failed:
    { readonly login: string; readonly count: number; readonly until: number; readonly error: Error } | undefined;
  /** An access token that the server would not renew ahead of time, and that is used for as long as it works. */
  #unrenewableToken: string | undefined;
  readonly #credentials: Credentials;
  readonly #rotation: Rotation;
  readonly #network: Network;

  constructor(credentials: Credentials, rotation: Rotation, network: Network) {
    this.#credentials = credentials;
    this.#rotation = rotation;
    this.#network = network;
  }

  /**
   * Whether to renew the token now. It is checked before each request, since a timer would stop while the machine
   * sleeps.
   */
  isDue(account: Account): boolean {
    const { refreshToken, accessToken } = account.session;
    if (!refreshToken || accessToken === this.#unrenewableToken || account.status !== "signed-in") return false;
    return !this.#recentFailure(account) && isExpiring(account);
  }

  /** Resolves with the account to go on with in place of `stale`. `unauthorized` is the 401 that it got, if any. */
  renew(stale: Account, unauthorized?: MatrixError): Promise<Account> {
    if (this.#running) return this.#running.done;
    const failure = this.#recentFailure(stale);
    if (failure && retryAfterOf(failure) !== undefined) return Promise.reject(failure);
    const controller = new AbortController();
    const done = withAbort([controller.signal, this.#credentials.signal], async ({ signal }) =>
      unauthorized || (await this.#isReachable(stale, signal))
        ? this.#rotation.exclusively(signal, LOCK_TIMEOUT_MS, (stored) =>
            this.#attempt(stale, requireSameDevice(stale, stored), unauthorized, signal),
          )
        : stale,
    )
      .then((account) => ((this.#failed = undefined), account))
      .catch((thrown: unknown) => {
        const count = (this.#failed?.count ?? 0) + 1;
        this.#failed = {
          login: stale.login,
          count,
          until: Date.now() + backoff(count, thrown),
          error: toError(thrown),
        };
        throw thrown;
      })
      .finally(() => (this.#running = undefined));
    this.#running = { done, controller };
    return done;
  }

  async stop(): Promise<void> {
    if (!this.#running) return;
    const { done, controller } = this.#running;
    const ended = done.catch(() => undefined).finally(() => controller.abort());
    await pause(STOP_TIMEOUT_MS, controller.signal);
    controller.abort();
    await ended;
  }

  #recentFailure({ login }: Account): Error | undefined {
    return this.#failed?.login === login && Date.now() < this.#failed.until ? this.#failed.error : undefined;
  }

  /**
   * Checked before an early refresh, since one that fails for lack of a network looks like one whose answer was lost.
   */
  #isReachable({ session }: Account, signal: AbortSignal): Promise<boolean> {
    return probe(session.homeserver, getVersions(), { fetch: this.#network.fetch(), signal }).then(
      () => true,
      (error: unknown) => !isTransient(error),
    );
  }

  async #attempt(
    stale: Account,
    account: Account,
    unauthorized: MatrixError | undefined,
    signal: AbortSignal,
  ): Promise<Account> {
    const credentials = this.#credentials;
    const { accessToken, refreshToken, oauth } = account.session;
    if (accessToken !== stale.session.accessToken || !refreshToken) return account;
    try {
      await this.#rotation.rotate(account, signal);
    } catch (thrown) {
      const error = toError(thrown);
      if (hasErrcode(error, "M_USER_LOCKED")) await credentials.setLocked(account, true);
      // Wrapped, so that nobody takes the refresh's status for the answer to their own request.
      if (!isRefreshTokenRejected(error)) {
        throw new ConnectionError(`The access token could not be renewed for now. ${error.message}`, "refresh", {
          cause: error,
        });
      }
      // In the legacy API a refresh token can be gone while its session lives, so the access token is used until it
      // fails.
      if (!unauthorized && !oauth) this.#unrenewableToken = accessToken;
      // The refusal of a token that we may have used up ourselves does not say that the device is gone.
      // Ending reads storage again, and leaves the session alone if another tab has renewed it meanwhile.
      else await credentials.end(account, isSoftLogout(error) || account.spentBy !== undefined, error);
    }
    return requireSameDevice(stale, credentials.account);
  }
}

/** Whether the access token is in its last minute, or the last half of a shorter life. */
export function isExpiring({ session: { expiresAt }, issuedAt }: Account): boolean {
  return expiresAt !== undefined && Date.now() >= expiresAt - Math.min(AHEAD_MS, Math.max(0, expiresAt - issuedAt) / 2);
}

/** Returns `account` if the same device is still signed in, and else throws. A request is never repeated as another. */
export function requireSameDevice({ session }: Account, account: Account | undefined): Account {
  const isSameDevice = account?.session.userId === session.userId && account.session.deviceId === session.deviceId;
  if (isSameDevice && account.status !== "soft-logout") return account;
  throw new SignedOutError("The session has ended. Sign in again.");
}
