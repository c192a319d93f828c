import { SignedOutError } from "../../auth/errors.js";
import { flowsIn, isChallenge, OAUTH_STAGES } from "../../auth/uia/challenge.js";
import { driveAuth, type AuthOptions } from "../../auth/uia/driver.js";
import type { Client, Room } from "../../client/handles.js";
import { checkClient, runtimeOf } from "../../client/runtime.js";
import { withAbort } from "../../http/waiting.js";
import type { Call } from "../../protocol/call.js";
import type { Account } from "../../storage/records.js";
import { accountManagementUrl } from "./account-management.js";

export interface ReauthOptions extends AuthOptions {
  /** The account's current password. It is tried once, before `authenticate` is asked. */
  readonly password?: string;
}

/** The homeserver manages accounts on pages of its own. Send the user to `url`. */
export class AccountManagementError extends Error {
  override readonly name = "AccountManagementError";

  constructor(
    what: string,
    /** Missing if the server advertises no such page. */
    readonly url: string | undefined,
  ) {
    const advice = url ? `Open ${url}` : "It names none, so ask its administrator.";
    super(`${what} is done on the homeserver's own account page, since it uses OAuth 2.0. ${advice}`);
  }
}

/** Like `client.request`, for a call that the server may guard with user-interactive authentication. */
export function requestWithAuth<T>(client: Client, call: Call<T>, options: ReauthOptions = {}): Promise<T> {
  checkClient(client);
  return asAccount(client, options.signal, ({ session: { homeserver, userId, oauth } }, signal) =>
    driveAuth(call, {
      ...options,
      homeserver,
      userId,
      signal,
      send: (next) =>
        client.request(next, { signal }).catch(async (error: unknown) => {
          if (!oauth || !isChallenge(error)) throw error;
          if (flowsIn(error).some((flow) => flow.some((type) => OAUTH_STAGES.includes(type)))) throw error;
          throw new AccountManagementError(
            `${call.method} ${call.path}`,
            await accountManagementUrl(client, { signal }),
          );
        }),
    }),
  );
}

/**
 * Runs `work` for the signed-in account. Its signal aborts when the session ends, so it never acts on the next account.
 */
export async function asAccount<T>(
  handle: Client | Room,
  signal: AbortSignal | undefined,
  work: (account: Account, signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const { credentials } = runtimeOf(handle);
  const account = credentials.account ?? (await credentials.load());
  if (!account) throw new SignedOutError();
  return withAbort([signal, credentials.signal], (controller) => work(account, controller.signal));
}
