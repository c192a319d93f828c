import {
  changePassword as changePasswordCall,
  deactivateAccount as deactivateCall,
  deleteDevices as deleteDevicesCall,
  getTokenOwner,
} from "../api/index.js";
import type { Client } from "../client.js";
import { send } from "../http/send.js";
import type { Call } from "../protocol/call.js";
import { runtimeOf } from "../runtime.js";
import { requireCapability } from "./capabilities.js";
import { accountManagementUrl, type AccountManagementOptions } from "./oauth/account-management.js";
import type { Session } from "./session.js";
import { driveAuth } from "./uia/driver.js";
import { AccountManagementError, asAccount, requestWithAuth, type ReauthOptions } from "./uia/request.js";

export interface PasswordChange extends ReauthOptions {
  readonly newPassword: string;
  /** Default: true. This device stays signed in either way. */
  readonly signOutOtherDevices?: boolean;
}

export interface Deactivation extends ReauthOptions {
  /** Also asks the server to hide the user's messages from those who join later. */
  readonly erase?: boolean;
}

export function changePassword(client: Client, options: PasswordChange): Promise<void> {
  const body = { new_password: options.newPassword, logout_devices: options.signOutOtherDevices };
  return asAccount(client, options.signal, async ({ session }, signal) => {
    await refuseIfManaged(client, session, "Changing the password", { action: "org.matrix.profile", signal });
    await requireCapability(client, "m.change_password", signal);
    await requestWithAuth(client, changePasswordCall({ body }), { ...options, signal });
  });
}

/** Signs other devices out. For this one, use `client.signOut()`. */
export function deleteDevices(
  client: Client,
  deviceIds: readonly string[],
  options: ReauthOptions = {},
): Promise<void> {
  const devices = [...deviceIds];
  return asAccount(client, options.signal, async ({ session }, signal) => {
    if (devices.length === 0) return;
    // An application service's token outlives its devices, and is asked for no proof.
    if (!session.assertIdentity) {
      if (devices.includes(session.deviceId)) throw new TypeError("To delete this device, call client.signOut().");
      const page =
        devices.length === 1
          ? { action: "org.matrix.device_delete", deviceId: devices[0] }
          : { action: "org.matrix.devices_list" };
      await refuseIfManaged(client, session, "Signing out another device", { ...page, signal });
    }
    await requestWithAuth(client, deleteDevicesCall({ body: { devices } }), { ...options, signal });
  });
}

/** Closes the account for good, and wipes its data here. */
export function deactivateAccount(client: Client, options: Deactivation = {}): Promise<void> {
  const { credentials, fetch } = runtimeOf(client);
  return asAccount(client, options.signal, async (account, signal) => {
    const { session } = account;
    const { homeserver, userId } = session;
    if (session.assertIdentity) throw new TypeError("An application service must use loginWithAppService() for this.");
    await refuseIfManaged(client, session, "Closing the account", { action: "org.matrix.account_deactivate", signal });
    // Success ends the session, and sync may hear of that first. The client would then abort this request, so it goes
    // around the client, after one that renews the token if need be.
    const outliving = async <T>(call: Call<T>): Promise<T> => {
      await client.request(getTokenOwner(), { signal });
      signal.throwIfAborted();
      const accessToken = credentials.account?.session.accessToken;
      return send(homeserver, call, { fetch, accessToken, signal: options.signal });
    };
    const call = deactivateCall({ body: { erase: options.erase } });
    await driveAuth(call, { ...options, homeserver, userId, signal, send: outliving });
    await credentials.forget(account);
  });
}

/** A server that has an account page wants it used, even by a session from the legacy API. */
async function refuseIfManaged(
  client: Client,
  session: Session,
  what: string,
  page: AccountManagementOptions,
): Promise<void> {
  const find = async (): Promise<string | undefined> => {
    const home = await accountManagementUrl(client, { signal: page.signal });
    return home && ((await accountManagementUrl(client, page)) ?? home);
  };
  // Faulty OAuth metadata is no reason to refuse a session that does not depend on it.
  const url = await (session.oauth ? find() : find().catch(() => undefined));
  if (url !== undefined || session.oauth) throw new AccountManagementError(what, url);
}
