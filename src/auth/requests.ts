import { getTokenOwner } from "../api/index.js";
import { hasErrcode, isTransient, type MatrixError } from "../http/errors.js";
import type { Network } from "../http/network.js";
import { send, type SendOptions } from "../http/send.js";
import { abortable, withAbort } from "../http/waiting.js";
import type { Call } from "../protocol/call.js";
import { randomId } from "../protocol/identifiers.js";
import { at } from "../protocol/json.js";
import type { Account } from "../storage/records.js";
import type { Connection } from "../storage/storage.js";
import type { Credentials } from "./credentials.js";
import { SignedOutError } from "./errors.js";
import { Refresher, requireSameDevice } from "./refresh.js";
import { Rotation } from "./rotation.js";
import { isAccessTokenRejected } from "./token-errors.js";

/** A server that turns down one fresh token after another is at fault, and must not be asked without end. */
const MAX_RENEWALS = 2;

/** Makes calls as the signed-in user, and refreshes or ends the session when the server rejects its token. */
export class Requests {
  #lifetime = new AbortController();
  readonly rotation: Rotation;
  readonly #refresher: Refresher;
  readonly #credentials: Credentials;

  constructor(
    credentials: Credentials,
    connection: Connection,
    readonly network: Network,
  ) {
    this.#credentials = credentials;
    this.rotation = new Rotation(credentials, connection, network);
    this.#refresher = new Refresher(credentials, this.rotation, network);
  }

  /** Aborts at the next `stop`. */
  get signal(): AbortSignal {
    return this.#lifetime.signal;
  }

  async send<T>(call: Call<T>, options: SendOptions = {}): Promise<T> {
    const { signal: lifetime } = this;
    const credentials = this.#credentials;
    const account = credentials.account ?? (await credentials.load());
    if (!account) throw new SignedOutError();
    return withAbort([options.signal, lifetime, credentials.signal], ({ signal }) => {
      signal.throwIfAborted();
      return call.auth === "none"
        ? this.sendAs(account, call, { ...options, signal })
        : this.#authorized(account, call, options, signal);
    });
  }

  async stop(): Promise<void> {
    this.#lifetime.abort(new DOMException("The client was stopped.", "AbortError"));
    this.#lifetime = new AbortController();
    await this.#refresher.stop();
  }

  /** Makes a call with the account's current token, and neither refreshes it nor ends the session. */
  sendAs<T>({ session }: Account, call: Call<T>, options: SendOptions): Promise<T> {
    const { homeserver, accessToken, assertIdentity, userId, deviceId } = session;
    const identity = assertIdentity && call.auth !== "none" && { user_id: userId, device_id: deviceId || undefined };
    const asserted = identity ? { ...call, query: { ...identity, ...call.query } } : call;
    return send(homeserver, asserted, { ...options, fetch: this.network.fetch(options.fetch), accessToken });
  }

  async #authorized<T>(first: Account, call: Call<T>, options: SendOptions, signal: AbortSignal): Promise<T> {
    const credentials = this.#credentials;
    const refresher = this.#refresher;
    let account = requireSameDevice(first, first);
    let failure: { readonly error: unknown } | undefined;
    if (refresher.isDue(account)) {
      // The clock may be wrong, so if the refresh fails the old token is still tried.
      account = await abortable(refresher.renew(account), signal).catch((error: unknown) => {
        failure = { error };
        if (signal.aborted || error instanceof SignedOutError) throw error;
        return first;
      });
    }
    for (let renewals = 0; ; renewals++) {
      try {
        if (account.session.refreshToken && dropsRefreshToken(call))
          await credentials.replace(account, (current) => ({ ...current, spentBy: randomId() }));
        const result = await this.sendAs(account, call, { ...options, signal });
        if (account.status === "locked" && isBarredByLock(call)) await credentials.setLocked(account, false);
        return result;
      } catch (error) {
        if (hasErrcode(error, "M_USER_LOCKED") && account.status !== "locked")
          await credentials.setLocked(account, true);
        if (!isAccessTokenRejected(error) || renewals === MAX_RENEWALS) throw error;
        if (failure) throw failure.error;
        account = await this.#recover(account, call, error, signal).catch((cause: unknown) => {
          throw cause instanceof SignedOutError ? error : cause;
        });
      }
    }
  }

  async #recover(
    account: Account,
    call: Call<unknown>,
    unauthorized: MatrixError,
    signal: AbortSignal,
  ): Promise<Account> {
    // Synapse says `soft_logout: false` of an OAuth token that has merely expired, so refreshing comes first.
    if (account.session.refreshToken) return abortable(this.#refresher.renew(account, unauthorized), signal);
    // Another endpoint's 401 may be relayed from another server or follow a redirect, so `whoami` must confirm it.
    if (!/\/(v3\/sync|whoami)$/.test(call.path)) {
      const isConfirmed = await this.sendAs(account, getTokenOwner(), { signal, retries: 0 }).then(
        () => false,
        (error: unknown) => !isTransient(error) && !hasErrcode(error, "M_USER_LOCKED"),
      );
      signal.throwIfAborted();
      if (!isConfirmed) throw unauthorized;
    }
    await this.#credentials.end(account, unauthorized.data.soft_logout === true, unauthorized);
    return requireSameDevice(account, this.#credentials.account);
  }
}

/** Whether a locked account cannot make this call. It may still sign out, and make calls that need no token. */
function isBarredByLock({ auth, path }: Call<unknown>): boolean {
  return auth !== "optional" && !/\/logout(\/all)?$/.test(path);
}

/** When a password change signs the other devices out, Synapse deletes the caller's refresh token too. */
function dropsRefreshToken({ path, body }: Call<unknown>): boolean {
  return path.endsWith("/account/password") && at(body, "logout_devices") !== false;
}
