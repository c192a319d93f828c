import { refresh } from "../api/index.js";
import { ConnectionError, hasErrcode, retryAfterOf, toError, type MatrixError } from "../http/errors.js";
import { send } from "../http/send.js";
import { backoff, pause, withAbort } from "../http/waiting.js";
import { compact } from "../protocol/json.js";
import type { Account } from "../storage/records.js";
import type { Connection } from "../storage/storage.js";
import type { Credentials } from "./credentials.js";
import { SignedOutError } from "./errors.js";
import { isOAuthSession, refreshOAuth } from "./oauth/tokens.js";
import { OAuthError } from "./oauth/transport.js";
import { tokensIn, type Tokens } from "./tokens.js";

/** More than a poll lasts, so that an idle client renews its token before it expires. */
const AHEAD_MS = 60_000;
/** Longer than a refresh can take, so whoever still holds the lock is frozen. */
const LOCK_PATIENCE_MS = 90_000;
/** An answer that is abandoned may hold the only valid tokens, so stopping waits a little for it. */
const STOP_PATIENCE_MS = 2000;
const DEFINITE_OAUTH_ERRORS = ["invalid_grant", "invalid_client", "unauthorized_client"];

/** Renews the access token: once at a time across requests and tabs, and stored before it is used. */
export class Refresher {
  #running: { readonly done: Promise<Account>; readonly controller: AbortController } | undefined;
  #failed: { readonly count: number; readonly until: number; readonly error: Error } | undefined;
  /** Tokens that storage would not take. The old ones may be spent, so these are kept to try again. */
  #unsaved: { readonly replaces: string; readonly tokens: Tokens } | undefined;
  readonly #credentials: Credentials;
  readonly #connection: Connection;
  readonly #fetch: typeof globalThis.fetch | undefined;

  constructor(credentials: Credentials, connection: Connection, fetch: typeof globalThis.fetch | undefined) {
    this.#credentials = credentials;
    this.#connection = connection;
    this.#fetch = fetch;
  }

  /** Asked before each request and not on a timer, which sleep would stop. */
  isDue({ session, issuedAt, status }: Account): boolean {
    const { refreshToken, expiresAt } = session;
    if (!refreshToken || expiresAt === undefined || status !== "signed-in" || this.#isResting) return false;
    return Date.now() >= expiresAt - Math.min(AHEAD_MS, Math.max(0, expiresAt - issuedAt) / 2);
  }

  /** Resolves with an account whose token is newer than that of `stale`. `objection` is the 401 that it got, if any. */
  renew(stale: Account, objection?: MatrixError): Promise<Account> {
    if (this.#running) return this.#running.done;
    if (this.#failed && this.#isResting && retryAfterOf(this.#failed.error) !== undefined)
      return Promise.reject(this.#failed.error);
    const controller = new AbortController();
    const done = this.#exclusively(controller.signal, () => this.#attempt(stale, objection, controller.signal))
      .then((account) => ((this.#failed = undefined), account))
      .catch((thrown: unknown) => {
        const count = (this.#failed?.count ?? 0) + 1;
        this.#failed = { count, until: Date.now() + backoff(count, thrown), error: toError(thrown) };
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
    await pause(STOP_PATIENCE_MS, controller.signal);
    controller.abort();
    await ended;
  }

  get #isResting(): boolean {
    return Date.now() < (this.#failed?.until ?? 0);
  }

  #exclusively<T>(signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    return withAbort([signal], async (waiting) => {
      let isHeld = false;
      void pause(LOCK_PATIENCE_MS, waiting.signal).then(() => waiting.abort());
      try {
        return await this.#connection.lock("refresh", { signal: waiting.signal }, () => ((isHeld = true), work()));
      } catch (error) {
        if (isHeld || signal.aborted || !waiting.signal.aborted) throw error;
        return await this.#connection.lock("refresh", { steal: true }, work);
      } finally {
        waiting.abort();
      }
    });
  }

  async #attempt(stale: Account, objection: MatrixError | undefined, signal: AbortSignal): Promise<Account> {
    const credentials = this.#credentials;
    const account = successorOf(stale, await credentials.load());
    const { accessToken, refreshToken } = account.session;
    if (accessToken !== stale.session.accessToken || !refreshToken) return account;
    try {
      const tokens =
        this.#unsaved?.replaces === accessToken
          ? this.#unsaved.tokens
          : await this.#exchange(account, refreshToken, signal);
      this.#unsaved = { replaces: accessToken, tokens };
      await credentials.replace(account, (current) => ({
        ...current,
        session: compact({ ...current.session, expiresAt: undefined, ...tokens }),
        issuedAt: Date.now(),
      }));
      this.#unsaved = undefined;
    } catch (error) {
      if (hasErrcode(error, "M_USER_LOCKED")) await credentials.setLocked(account, true);
      const isSoft = softnessOf(error, objection);
      // Wrapped, so that nobody takes the refresh's status for the answer to their own request.
      if (isSoft === undefined) {
        throw new ConnectionError(
          `The access token could not be renewed for now. ${toError(error).message}`,
          "refresh",
          { cause: error },
        );
      }
      // Ending reads storage again, and leaves the session alone if another tab has renewed it meanwhile.
      await credentials.end(account, isSoft, toError(error));
    }
    return successorOf(stale, credentials.account);
  }

  async #exchange({ session }: Account, refreshToken: string, signal: AbortSignal): Promise<Tokens> {
    const options = { fetch: this.#fetch, signal };
    if (isOAuthSession(session)) return refreshOAuth(session, refreshToken, options);
    const answer = await send(session.homeserver, refresh({ body: { refresh_token: refreshToken } }), {
      ...options,
      retries: 0,
    });
    return tokensIn(answer, "The answer to a token refresh");
  }
}

/** A request is repeated only for the device that made it. */
export function successorOf({ session }: Account, account: Account | undefined): Account {
  const isSameDevice = account?.session.userId === session.userId && account.session.deviceId === session.deviceId;
  if (isSameDevice && account.status !== "soft-logout") return account;
  throw new SignedOutError("The session has ended. Sign in again.");
}

/** Whether a refusal ends the session softly. `undefined` if the failure is no definite refusal. */
function softnessOf(error: unknown, objection: MatrixError | undefined): boolean | undefined {
  if (error instanceof OAuthError) return DEFINITE_OAUTH_ERRORS.includes(error.code) ? false : undefined;
  if (hasErrcode(error, "M_UNKNOWN_TOKEN") && error.status < 500) return error.data.soft_logout === true;
  // This is Synapse's answer to a refresh token that has expired. It leaves the device in place.
  if (hasErrcode(error, "M_FORBIDDEN") && /refresh token/i.test(error.message))
    return objection?.data.soft_logout !== false;
  return undefined;
}
