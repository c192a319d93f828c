import {
  changePassword as changePasswordCall,
  deactivateAccount as deactivateCall,
  deleteDevices as deleteDevicesCall,
  getDevices,
  getTokenOwner,
} from "../../api/index.js";
import type { Session } from "../../auth/session.js";
import { driveAuth } from "../../auth/uia/driver.js";
import type { Client } from "../../client/handles.js";
import { checkClient, runtimeOf } from "../../client/runtime.js";
import { toError } from "../../http/errors.js";
import { send } from "../../http/send.js";
import type { Call } from "../../protocol/call.js";
import { arrayAt, stringAt } from "../../protocol/json.js";
import { accountManagementUrl, type AccountManagementOptions } from "./account-management.js";
import { AccountManagementError, asAccount, requestWithAuth, type ReauthOptions } from "./reauthentication.js";
import { requireCapability } from "./require-capability.js";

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
  checkClient(client);
  const { newPassword, signOutOtherDevices } = options;
  return asAccount(client, options.signal, async ({ session }, signal) => {
    await refuseIfManaged(client, session, "Changing the password", { action: "org.matrix.profile", signal });
    await requireCapability(client, "m.change_password", signal);
    // With `logout_devices`, Synapse would delete this device's refresh token too. So the others are deleted
    // separately.
    const deletesSeparately = Boolean(session.refreshToken) && signOutOtherDevices !== false;
    const body = { new_password: newPassword, logout_devices: deletesSeparately ? false : signOutOtherDevices };
    await requestWithAuth(client, changePasswordCall({ body }), { ...options, signal });
    if (deletesSeparately) await deleteOtherDevices(client, session, { ...options, password: newPassword, signal });
  });
}

async function deleteOtherDevices(client: Client, { deviceId }: Session, options: ReauthOptions): Promise<void> {
  try {
    const devices = arrayAt(await client.request(getDevices(), { signal: options.signal }), "devices")
      .flatMap((device) => stringAt(device, "device_id") ?? [])
      .filter((id) => id !== deviceId);
    if (devices.length > 0) await requestWithAuth(client, deleteDevicesCall({ body: { devices } }), options);
  } catch (cause) {
    const advice = `Call deleteDevices() with the new one. ${toError(cause).message}`;
    throw new Error(`The password was changed, but other devices may still be signed in. ${advice}`, { cause });
  }
}

/** Signs other devices out. For this one, use `client.signOut()`. */
export function deleteDevices(
  client: Client,
  deviceIds: readonly string[],
  options: ReauthOptions = {},
): Promise<void> {
  checkClient(client);
  const devices = [...deviceIds];
  return asAccount(client, options.signal, async ({ session }, signal) => {
    if (devices.length === 0) return;
    // An application service's token outlives its devices, and needs no interactive authentication.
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
  checkClient(client);
  const { credentials, network } = runtimeOf(client);
  return asAccount(client, options.signal, async (account, signal) => {
    const { session } = account;
    const { homeserver, userId } = session;
    if (session.assertIdentity) throw new TypeError("An application service must use loginWithAppService() for this.");
    await refuseIfManaged(client, session, "Closing the account", { action: "org.matrix.account_deactivate", signal });
    // Success ends the session, and sync may learn of that first. The client would then abort this request, so it is
    // sent directly. The `whoami` request before it refreshes the token if need be.
    const sendDirectly = async <T>(call: Call<T>): Promise<T> => {
      await client.request(getTokenOwner(), { signal });
      signal.throwIfAborted();
      const current = credentials.account?.session ?? session;
      return send(current.homeserver, call, {
        fetch: network.fetch(),
        accessToken: current.accessToken,
        signal: options.signal,
      });
    };
    const call = deactivateCall({ body: { erase: options.erase } });
    await driveAuth(call, { ...options, homeserver, userId, signal, send: sendDirectly });
    await credentials.forget(account);
  });
}

/** Throws if the server has an account management page. It must then be used, even by a session from the legacy API. */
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
