import { compact } from "../protocol/json.js";
import type { Database } from "../reactive/database.js";
import { query } from "../reactive/query.js";
import type { Report, Store } from "../reactive/store.js";
import { createWritable } from "../reactive/writable.js";
import { SINGLETON_KEY, type Account } from "../storage/records.js";
import { SignedOutError } from "./errors.js";
import { checkSession, stateOf, storeSession, wipe, type Session, type SessionState } from "./session.js";
import { withTokens, type Tokens } from "./tokens.js";

/**
 * The stored account, as this tab last saw it. Each change is conditional, since another tab may have got there first.
 */
export class Credentials {
  readonly session$: Store<SessionState>;
  account: Account | undefined;
  #login = new AbortController();
  readonly #database: Database;
  readonly #report: Report;

  constructor(database: Database, report: Report, onChange: (account: Account | undefined) => void) {
    this.#database = database;
    this.#report = report;
    const writable = createWritable<SessionState>({ status: "restoring" }, report);
    this.session$ = writable.store;
    database.watch(
      query(
        (reader) => reader.get("session", SINGLETON_KEY),
        (account) => {
          const before = this.account?.session;
          if (account?.session.userId !== before?.userId || account?.session.deviceId !== before?.deviceId) {
            this.#login.abort(new SignedOutError("The session ended while the request was under way."));
            this.#login = new AbortController();
          }
          this.account = account;
          writable.set(stateOf(account));
          onChange(account);
        },
      ),
    );
  }

  /** Aborts when this device's session is over. */
  get signal(): AbortSignal {
    return this.#login.signal;
  }

  /** Reads the account afresh. */
  async load(): Promise<Account | undefined> {
    await this.#database.refresh();
    return this.account;
  }

  async signIn(session: Session): Promise<void> {
    const checked = checkSession(session);
    await this.#database.write((writer) => storeSession(writer, checked), "durable");
  }

  /** Changes the account if it still has the tokens of `seen`. `undefined` wipes it. Resolves with whether it did. */
  replace(seen: Account, change: (account: Account) => Account | undefined): Promise<boolean> {
    return this.#database.write(async (writer) => {
      const account = await writer.get("session", SINGLETON_KEY);
      if (account?.login !== seen.login || account.session.accessToken !== seen.session.accessToken) return false;
      const next = change(account);
      if (next) writer.put("session", SINGLETON_KEY, next);
      else wipe(writer);
      return true;
    }, "durable");
  }

  /**
   * Stores the tokens that the refresh request `id` got for `seen`. If two tabs have both refreshed, the one that asked
   * last wins, as it does at the server.
   */
  async rotate(seen: Account, id: string, tokens: Tokens): Promise<void> {
    await this.#database.write(async (writer) => {
      const account = await writer.get("session", SINGLETON_KEY);
      if (account?.login !== seen.login) return;
      const { session, status, spentBy } = account;
      const isLast = spentBy === id;
      if (!isLast && session.accessToken !== seen.session.accessToken) return;
      // Another tab may have recorded a soft logout only because this request had used up the refresh token.
      const isRevived =
        status === "soft-logout" && seen.status !== status && session.deviceId === seen.session.deviceId;
      const next = {
        ...account,
        session: withTokens(session, tokens),
        status: isRevived ? seen.status : status,
        issuedAt: Date.now(),
        spentBy: isLast || spentBy === seen.spentBy ? undefined : spentBy,
      };
      writer.put("session", SINGLETON_KEY, compact(next));
    }, "durable");
  }

  /** The server has ended the session. A soft logout keeps everything for the same user's return. */
  async end(seen: Account, isSoft: boolean, cause: Error): Promise<boolean> {
    const hasEnded = await this.replace(seen, (account) =>
      isSoft ? { ...account, status: "soft-logout" } : undefined,
    );
    if (hasEnded) this.#report(cause);
    return hasEnded;
  }

  async setLocked(seen: Account, isLocked: boolean): Promise<void> {
    await this.replace(seen, (account) =>
      account.status === "soft-logout" ? account : { ...account, status: isLocked ? "locked" : "signed-in" },
    );
  }

  /** Wipes the account, whatever has become of its tokens, unless someone has signed in since. */
  async forget({ login }: Account): Promise<void> {
    await this.#database.write(async (writer) => {
      if ((await writer.get("session", SINGLETON_KEY))?.login === login) wipe(writer);
    }, "durable");
  }
}
