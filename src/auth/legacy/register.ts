import { register as registerCall, requestTokenToRegisterEmail } from "../../api/index.js";
import { send } from "../../http/send.js";
import { withAbort } from "../../http/waiting.js";
import type { Session } from "../session.js";
import { driveAuth, type AuthOptions, type AuthContext } from "../uia/driver.js";
import { resolveHomeserver } from "../well-known.js";
import { deviceFields, sessionIn, type LoginOptions } from "./login.js";

export interface Registration extends LoginOptions, AuthOptions {
  /** The localpart that the user would like. Without one, the server chooses. */
  readonly username?: string;
  readonly password: string;
  /** A guest on this homeserver to turn into the new account, which keeps the guest's user ID and rooms. */
  readonly guest?: Session;
}

/** Makes an account by the legacy API, and signs in to it. */
export async function register(options: Registration): Promise<Session> {
  const { fetch, password, guest, authenticate, prefer } = options;
  const homeserver = await resolveHomeserver(options.homeserver, options);
  if (guest && guest.homeserver !== homeserver) {
    throw new TypeError(`The guest belongs to ${guest.homeserver}, and cannot become an account on ${homeserver}.`);
  }
  const username = guest ? guest.userId.slice(1, guest.userId.indexOf(":")) : options.username?.trim();
  const body = {
    username,
    password,
    guest_access_token: guest?.accessToken,
    ...(await deviceFields(homeserver, options)),
  };
  const answer = await withAbort([options.signal], ({ signal }) => {
    const sendHere: AuthContext["send"] = (call) => send(homeserver, call, { fetch, signal });
    return driveAuth(registerCall({ body }), {
      homeserver,
      authenticate,
      prefer,
      signal,
      send: sendHere,
      requestEmail: (request) => sendHere(requestTokenToRegisterEmail({ body: request })),
    });
  });
  return sessionIn(homeserver, answer, "The answer to registering");
}

/** Makes a guest account, which has no password and may do little more than read and talk in rooms that allow it. */
export async function registerGuest(options: Omit<LoginOptions, "deviceId" | "requestRefreshToken">): Promise<Session> {
  const { fetch, signal, deviceName } = options;
  const homeserver = await resolveHomeserver(options.homeserver, options);
  const call = registerCall({ kind: "guest", body: { initial_device_display_name: deviceName } });
  return sessionIn(homeserver, await send(homeserver, call, { fetch, signal }), "The answer to registering a guest");
}
