import { logout, logout_all } from "../api/index.js";
import { hasErrcode, toError } from "../http/errors.js";
import type { Credentials } from "./credentials.js";
import { SignOutError } from "./errors.js";
import type { Requests } from "./requests.js";

export interface SignOutOptions {
  /** Ends the user's sessions on every device. */
  readonly everywhere?: boolean;
}

const TIMEOUT_MS = 10_000;

export async function signOut(
  credentials: Credentials,
  requests: Requests,
  options: SignOutOptions = {},
): Promise<void> {
  const account = await credentials.load();
  if (!account) return;
  try {
    await requests.sendAs(account, options.everywhere ? logout_all() : logout(), { timeout: TIMEOUT_MS, retries: 0 });
  } catch (error) {
    if (!hasErrcode(error, "M_UNKNOWN_TOKEN")) throw new SignOutError(toError(error));
  } finally {
    await credentials.forget(account);
  }
}
