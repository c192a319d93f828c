import { getAdminLockUser, getAdminSuspendUser, setAdminLockUser, setAdminSuspendUser } from "../../api/index.js";
import type { Client } from "../../client/handles.js";
import { ConnectionError } from "../../http/errors.js";
import type { Call } from "../../protocol/call.js";
import { checkUserId } from "../../protocol/identifier-grammar.js";
import { at } from "../../protocol/json.js";
import { fetchCapabilities } from "../account/capabilities.js";
import { asAccount } from "../account/reauthentication.js";
import { CapabilityError } from "../account/require-capability.js";
import type { ActionOptions } from "../wait-for-sync.js";

/** A locked user can do nothing but sign out. For server administrators, on their own server's users. */
export async function setUserLocked(
  client: Client,
  userId: string,
  locked: boolean,
  options?: ActionOptions,
): Promise<void> {
  await moderate(client, "lock", setAdminLockUser({ userId: checkUserId(userId), body: { locked } }), options);
}

/** A suspended user can read and leave, but not send or join. */
export async function setUserSuspended(
  client: Client,
  userId: string,
  suspended: boolean,
  options?: ActionOptions,
): Promise<void> {
  await moderate(client, "suspend", setAdminSuspendUser({ userId: checkUserId(userId), body: { suspended } }), options);
}

export async function isUserLocked(client: Client, userId: string, options?: ActionOptions): Promise<boolean> {
  return flagIn(await moderate(client, "lock", getAdminLockUser({ userId: checkUserId(userId) }), options), "locked");
}

export async function isUserSuspended(client: Client, userId: string, options?: ActionOptions): Promise<boolean> {
  const call = getAdminSuspendUser({ userId: checkUserId(userId) });
  return flagIn(await moderate(client, "suspend", call, options), "suspended");
}

function moderate(
  client: Client,
  action: "lock" | "suspend",
  call: Call<unknown>,
  options: ActionOptions = {},
): Promise<unknown> {
  return asAccount(client, options.signal, async (_account, signal) => {
    const { accountModeration } = await fetchCapabilities(client, { signal });
    if (!accountModeration[action]) throw new CapabilityError("m.account_moderation", `the ${action} action`);
    return client.request(call, { signal });
  });
}

function flagIn(answer: unknown, name: string): boolean {
  const flag = at(answer, name);
  if (typeof flag === "boolean") return flag;
  throw new ConnectionError(`The server's answer does not say whether the user is ${name}.`, "unreadable");
}
