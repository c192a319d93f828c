import type { Session } from "../session.js";
import { resolveHomeserver } from "../well-known.js";
import { logIn, type LoginOptions } from "./login.js";

/** Signs in with a single-use login token. An access token needs no signing in: write a `Session`. */
export async function loginWithToken(options: LoginOptions & { readonly token: string }): Promise<Session> {
  const proof = { type: "m.login.token", token: options.token };
  return logIn(await resolveHomeserver(options.homeserver, options), proof, options);
}
