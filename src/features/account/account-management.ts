import type { GetAuthMetadataResponse } from "../../api/index.js";
import { SignedOutError } from "../../auth/errors.js";
import { fetchAuthMetadata } from "../../auth/oauth/metadata.js";
import type { ServerOptions } from "../../auth/server.js";
import type { Session } from "../../auth/session.js";
import type { Client } from "../../client/handles.js";
import { runtimeOf } from "../../client/runtime.js";

/** The spec's actions, or one of the server's own. */
export type AccountAction =
  NonNullable<GetAuthMetadataResponse["account_management_actions_supported"]>[number] | (string & {});

export interface AccountManagementOptions extends Omit<ServerOptions, "allowHttp"> {
  readonly action?: AccountAction;
  /** The device that `org.matrix.device_view` or `org.matrix.device_delete` is about. */
  readonly deviceId?: string;
}

/** The server's own page for managing the account. `undefined` if it advertises none, or not that action. */
export async function accountManagementUrl(
  account: Client | Session,
  options: AccountManagementOptions = {},
): Promise<string | undefined> {
  const { session, fetch } = "accessToken" in account ? { session: account } : await signedIn(account);
  const { action, deviceId, signal } = options;
  const network = { fetch: options.fetch ?? fetch, signal };
  const metadata = await fetchAuthMetadata(session.homeserver, {
    ...network,
    allowHttp: session.homeserver.startsWith("http:"),
  });
  if (!metadata?.account_management_uri) return undefined;
  if (action && !metadata.account_management_actions_supported?.includes(action)) return undefined;

  const url = new URL(metadata.account_management_uri);
  if (action) url.searchParams.set("action", action);
  if (deviceId) url.searchParams.set("device_id", deviceId);
  return url.href;
}

async function signedIn(client: Client): Promise<{ session: Session; fetch?: typeof fetch }> {
  const { credentials, network } = runtimeOf(client);
  const account = credentials.account ?? (await credentials.load());
  if (!account) throw new SignedOutError();
  return { session: account.session, fetch: network.fetch() };
}
