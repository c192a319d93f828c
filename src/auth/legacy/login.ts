import * as z from "zod/mini";
import { getAuthMetadata, getTokenOwner, login, type LoginRequest } from "../../api/index.js";
import { checked } from "../../http/answers.js";
import { isUnsupported, MatrixError } from "../../http/errors.js";
import { send } from "../../http/send.js";
import { stringAt } from "../../protocol/json.js";
import { userIdSchema } from "../../storage/session-record.js";
import { baseOf, webUrl } from "../address.js";
import { isLoopback, type ServerOptions } from "../server.js";
import type { Session } from "../session.js";
import { tokensIn } from "../tokens.js";
import { probe, versionsOf } from "../well-known.js";

export interface DeviceOptions {
  /** After a soft logout, pass the one in `session$` to keep the device's keys, cache and outbox. */
  readonly deviceId?: string;
  /** What a new device is called in the user's list of devices. */
  readonly deviceName?: string;
  /**
   * Asks for an access token that expires, and a refresh token to renew it with. Default: true, unless the server also
   * has OAuth 2.0. The Matrix Authentication Service ends such a session when one answer to a refresh is lost.
   */
  readonly requestRefreshToken?: boolean;
}

/** What every way of signing in by the legacy API takes. */
export interface LoginOptions extends ServerOptions, DeviceOptions {
  /** A server name, a URL or a user ID, as the user typed it. */
  readonly homeserver: string;
}

/** `homeserver` is a base URL. Only an application service has an `accessToken` at this point. */
export async function logIn(
  homeserver: string,
  proof: LoginRequest,
  options: ServerOptions & DeviceOptions,
  accessToken?: string,
): Promise<Session> {
  const { fetch, signal } = options;
  const call = login({ body: { ...proof, ...(await deviceFields(homeserver, options)) } });
  const answer = await send(homeserver, { ...call, auth: "optional" }, { fetch, signal, accessToken });
  const session = sessionIn(homeserver, answer, "The answer to signing in");
  return { ...session, homeserver: await preferredBase(session, answer, options) };
}

export async function deviceFields(
  homeserver: string,
  options: ServerOptions & DeviceOptions,
): Promise<Pick<LoginRequest, "device_id" | "initial_device_display_name" | "refresh_token">> {
  return {
    device_id: options.deviceId || undefined,
    initial_device_display_name: options.deviceName,
    refresh_token: (options.requestRefreshToken ?? (await lacksOAuth(homeserver, options))) || undefined,
  };
}

/**
 * Whether the server is known to lack OAuth 2.0. In doubt it is false: a session without a refresh token always works.
 */
function lacksOAuth(homeserver: string, options: ServerOptions): Promise<boolean> {
  return probe(homeserver, getAuthMetadata(), options).then(
    () => false,
    (error: unknown) => error instanceof MatrixError && [400, 404, 405].includes(error.status),
  );
}

const ownerSchema = z.object({ user_id: userIdSchema, device_id: z.string() });

export function sessionIn(homeserver: string, answer: unknown, what: string): Session {
  const { user_id: userId, device_id: deviceId } = checked(ownerSchema, answer, what);
  return { homeserver, userId, deviceId, ...tokensIn(answer, what) };
}

/** The base URL that the login answer's `well_known` names, if it works. Servers often get their own address wrong. */
async function preferredBase(session: Session, answer: unknown, options: ServerOptions): Promise<string> {
  const { homeserver: current, accessToken } = session;
  const url = webUrl(stringAt(answer, "well_known", "m.homeserver", "base_url"));
  if (url?.protocol !== "https:" || isLoopback(url) || isLoopback(new URL(current))) return current;
  const named = baseOf(url);
  if (named === current || !(await versionsOf(named, options).catch(() => undefined))) return current;
  // Another homeserver would not know the token, and its refusal would end the session.
  return probe(named, getTokenOwner(), options, accessToken).then(
    () => named,
    (error: unknown) => (isUnsupported(error) ? named : current),
  );
}
