import { hasErrcode } from "../http/errors.js";
import { send, type RequestOptions } from "../http/send.js";
import { withAbort } from "../http/waiting.js";
import type { Call } from "../protocol/call.js";
import type { Account } from "../storage/records.js";
import type { Connection } from "../storage/storage.js";
import type { Credentials } from "./credentials.js";
import { SignedOutError } from "./errors.js";

/** Makes calls as the signed-in user, and draws the consequences when the server objects to the session. */
export class Requests {
  private lifetime = new AbortController();

  constructor(
    private readonly credentials: Credentials,
    readonly connection: Connection,
    readonly fetch: typeof globalThis.fetch | undefined,
  ) {}

  /** Aborts at the next `stop`. */
  get signal(): AbortSignal {
    return this.lifetime.signal;
  }

  async send<T>(call: Call<T>, options: RequestOptions = {}): Promise<T> {
    const { credentials, signal } = this;
    const account = credentials.account ?? (await credentials.load());
    if (!account) throw new SignedOutError();
    return withAbort([options.signal, signal, credentials.signal], async (request) => {
      try {
        return await this.sendAs(account, call, { ...options, signal: request.signal });
      } catch (error) {
        if (hasErrcode(error, "M_UNKNOWN_TOKEN"))
          await credentials.end(account, error.data.soft_logout === true, error);
        throw error;
      }
    });
  }

  stop(): Promise<void> {
    this.lifetime.abort(new DOMException("The client was stopped.", "AbortError"));
    this.lifetime = new AbortController();
    return Promise.resolve();
  }

  sendAs<T>({ session }: Account, call: Call<T>, options: RequestOptions): Promise<T> {
    return send(session.homeserver, call, { ...options, fetch: this.fetch, accessToken: session.accessToken });
  }
}
