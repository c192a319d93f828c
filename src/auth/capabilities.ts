import { getCapabilities } from "../api/index.js";
import type { Client } from "../client.js";
import { hasErrcode } from "../http/errors.js";
import { at } from "../protocol/json.js";

/** What the spec has us assume of a server that does not say. */
const ASSUMED = { "m.change_password": true, "m.get_login_token": false };

/** The server says that this account cannot do it, so nothing was tried and the user was asked for nothing. */
export class CapabilityError extends Error {
  override readonly name = "CapabilityError";

  constructor(readonly capability: string) {
    super(`The homeserver has ${capability} turned off for this account. Ask its administrator.`);
  }
}

export async function requireCapability(
  client: Client,
  name: keyof typeof ASSUMED,
  signal: AbortSignal,
): Promise<void> {
  const answer = await client.request(getCapabilities(), { signal }).catch((error: unknown) => {
    if (!hasErrcode(error, "M_UNRECOGNIZED")) throw error;
  });
  if ((at(answer, "capabilities", name, "enabled") ?? ASSUMED[name]) !== true) throw new CapabilityError(name);
}
