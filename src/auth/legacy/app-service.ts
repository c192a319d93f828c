import * as z from "zod/mini";
import { getTokenOwner, register, updateDevice } from "../../api/index.js";
import { checked } from "../../http/answers.js";
import { send } from "../../http/send.js";
import type { Call } from "../../protocol/call.js";
import { tokenSchema } from "../../storage/session-record.js";
import type { Session } from "../session.js";
import { resolveHomeserver } from "../well-known.js";
import { logIn, type DeviceOptions, type LoginOptions } from "./login.js";

export interface AppServiceOptions extends LoginOptions {
  /** The `as_token` of the service's registration. */
  readonly asToken: string;
}

const TYPE = "m.login.application_service";
const userSchema = z.object({ user_id: z.string() });

/** Makes a user in the service's namespace, without signing in, and resolves with its ID. */
export async function registerAppServiceUser(
  options: Omit<AppServiceOptions, keyof DeviceOptions> & { readonly username: string },
): Promise<string> {
  const body = { type: TYPE, username: options.username, inhibit_login: true };
  const answer = await sendAsService(await homeserverFor(options), register({ body }), options);
  return checked(userSchema, answer, "The answer to registering").user_id;
}

/** Gets a token that is good for one of the service's users only. A server without the legacy API refuses. */
export async function loginWithAppService(options: AppServiceOptions & { readonly user: string }): Promise<Session> {
  const proof = { type: TYPE, identifier: { type: "m.id.user", user: options.user } };
  return logIn(await homeserverFor(options), proof, options, options.asToken);
}

/** A session that acts as `userId` with the service's own token. `deviceId`, if given, is created if need be. */
export async function appServiceSession(options: AppServiceOptions & { readonly userId: string }): Promise<Session> {
  const { asToken, userId, deviceId = "", deviceName } = options;
  const homeserver = await homeserverFor(options);
  const query = { user_id: userId };
  const owner = await sendAsService(homeserver, { ...getTokenOwner(), query }, options);
  // A server ignores the assertion for an ordinary token, and everything would be done as that token's user.
  if (checked(userSchema, owner, "The answer to whoami").user_id !== userId) {
    throw new TypeError(`asToken cannot act as ${userId}. Pass the as_token of an application service.`);
  }
  if (deviceId) {
    const call = updateDevice({ deviceId, body: { display_name: deviceName } });
    await sendAsService(homeserver, { ...call, query }, options);
  }
  return { homeserver, userId, deviceId, accessToken: asToken, assertIdentity: true };
}

function homeserverFor(options: AppServiceOptions): Promise<string> {
  if (z.validate(tokenSchema, options.asToken)) return resolveHomeserver(options.homeserver, options);
  throw new TypeError("asToken is empty, or has a space or line break in it. Copy it again from the registration.");
}

function sendAsService<T>(homeserver: string, call: Call<T>, options: AppServiceOptions): Promise<T> {
  const { fetch, signal, asToken } = options;
  return send(homeserver, { ...call, auth: "required" }, { fetch, signal, accessToken: asToken });
}
