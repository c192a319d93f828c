import { refresh } from "../api/index.js";
import { MatrixError } from "../http/errors.js";
import { send } from "../http/send.js";
import { pause, withAbort } from "../http/waiting.js";
import type { Network } from "../http/network.js";
import { randomId } from "../protocol/identifiers.js";
import { compact } from "../protocol/json.js";
import type { Account } from "../storage/records.js";
import type { Connection } from "../storage/storage.js";
import type { Credentials } from "./credentials.js";
import { isOAuthSession, prepareOAuthRefresh } from "./oauth/tokens.js";
import { OAuthError } from "./oauth/transport.js";
import { tokensIn, withTokens, type Tokens } from "./tokens.js";

/**
 * Trades the refresh token for new tokens, one tab at a time. The stored `spentBy` marks a request with no answer yet.
 */
export class Rotation {
  /** New tokens that could not be stored. The old ones may be used up, so the next rotation stores these instead. */
  #unsaved: { readonly replaces: string; readonly id: string; readonly tokens: Tokens } | undefined;
  readonly #credentials: Credentials;
  readonly #connection: Connection;
  readonly #network: Network;

  constructor(credentials: Credentials, connection: Connection, network: Network) {
    this.#credentials = credentials;
    this.#connection = connection;
    this.#network = network;
  }

  /** Gives `work` the stored account once no tab is rotating its tokens, or after `timeout` milliseconds. */
  exclusively<T>(signal: AbortSignal, timeout: number, work: (account: Account | undefined) => Promise<T>): Promise<T> {
    return withAbort([signal], async (waiting) => {
      let working: Promise<T> | undefined;
      const start = (): Promise<T> => (working = this.#credentials.load().then(work));
      // Work whose lock is stolen still runs to its end, since its answer may hold the only valid tokens.
      const finish = (error: unknown): Promise<T> => {
        if (working) return working;
        throw signal.aborted ? signal.reason : error;
      };
      void pause(timeout, waiting.signal).then(() => waiting.abort());
      try {
        return await this.#connection.lock("refresh", { signal: waiting.signal }, start);
      } catch (error) {
        if (working || signal.aborted || !waiting.signal.aborted) return await finish(error);
        return await this.#connection.lock("refresh", { steal: true }, start).catch(finish);
      } finally {
        waiting.abort();
      }
    });
  }

  /** Resolves with `account` and its new tokens, once they are stored. Call it within `exclusively`. */
  async rotate(account: Account, signal: AbortSignal): Promise<Account> {
    const { session } = account;
    const unsaved = (this.#unsaved =
      this.#unsaved?.replaces === session.accessToken
        ? this.#unsaved
        : { replaces: session.accessToken, ...(await this.#exchange(account, signal)) });
    await this.#credentials.rotate(account, unsaved.id, unsaved.tokens);
    this.#unsaved = undefined;
    return { ...account, session: withTokens(session, unsaved.tokens) };
  }

  async #exchange(account: Account, signal: AbortSignal): Promise<{ id: string; tokens: Tokens }> {
    const { session } = account;
    const options = { fetch: this.#network.fetch(), signal };
    const post = isOAuthSession(session)
      ? await prepareOAuthRefresh(session, options)
      : (token: string) =>
          send(session.homeserver, refresh({ body: { refresh_token: token } }), { ...options, retries: 0 });
    const id = randomId();
    // A storage failure here must not prevent the refresh. It is reported later, when the tokens are stored.
    const note = (change: (current: Account) => Account): Promise<boolean> =>
      this.#credentials.replace(account, change).catch(() => false);
    await note((current) => ({ ...current, spentBy: id }));
    try {
      return { id, tokens: tokensIn(await post(session.refreshToken ?? ""), "The answer to a token refresh") };
    } catch (error) {
      // A request that was turned down has used nothing up. After any other failure only the server knows.
      if (error instanceof OAuthError || (error instanceof MatrixError && error.status < 500))
        await note((current) => (current.spentBy === id ? compact({ ...current, spentBy: account.spentBy }) : current));
      throw error;
    }
  }
}
