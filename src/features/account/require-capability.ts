import { getCapabilities } from "../../api/index.js";
import type { Client, Room } from "../../client/handles.js";
import { runtimeOf } from "../../client/runtime.js";
import { isUnsupported } from "../../http/errors.js";
import { readCapabilities, type Capabilities } from "../../protocol/capabilities.js";

const FLAGS = {
  "m.change_password": "changePassword",
  "m.get_login_token": "getLoginToken",
  "m.3pid_changes": "thirdPartyIdChanges",
} as const;

/** The server says that this account cannot do it, so nothing was tried and the user was asked for nothing. */
export class CapabilityError extends Error {
  override readonly name = "CapabilityError";

  constructor(
    readonly capability: string,
    part?: string,
  ) {
    super(
      `The homeserver has ${part ? `${part} (${capability})` : capability} turned off for this account. Ask its administrator.`,
    );
  }
}

export async function requireCapability(client: Client, name: keyof typeof FLAGS, signal?: AbortSignal): Promise<void> {
  if (!(await askCapabilities(client, signal))[FLAGS[name]]) throw new CapabilityError(name);
}

export async function askCapabilities(handle: Client | Room, signal?: AbortSignal): Promise<Capabilities> {
  const { request } = runtimeOf(handle);
  const answer = await request(getCapabilities(), { signal }).catch((error: unknown) => {
    if (!isUnsupported(error)) throw error;
  });
  return readCapabilities(answer);
}
