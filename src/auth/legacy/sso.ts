import * as z from "zod/mini";
import { redirectToIdP, redirectToSSO } from "../../api/index.js";
import { isTransient } from "../../http/errors.js";
import { urlOf } from "../../protocol/call.js";
import { randomId } from "../../protocol/identifiers.js";
import { ATTEMPT_LIFETIME_MS, saveAttempt, takeAttempt } from "../attempts.js";
import { isSafeUrl, type ServerOptions } from "../server.js";
import type { Session } from "../session.js";
import { resolveHomeserver } from "../well-known.js";
import { logIn, type LoginOptions } from "./login.js";

export interface SsoOptions extends LoginOptions {
  /** Where the browser comes back to, and `completeSso` is called. */
  readonly redirectUri: string;
  /** The `id` of one of the providers that `discover` found. Without it, the server lets the user choose. */
  readonly provider?: string;
  /** Which button the user pressed. Default: `"login"`. */
  readonly action?: "login" | "register";
}

/** The address that the browser came back to does not finish a single sign-on that was begun here. */
export class SsoCallbackError extends Error {
  override readonly name = "SsoCallbackError";
}

const ATTEMPT = "ssoAttempt";
const TOKEN = "loginToken";

/** Its `kind` keeps a login token from finishing a code grant's attempt. */
const ssoAttempt = z.object({
  kind: z.literal("sso"),
  state: z.string(),
  expiresAt: z.number(),
  homeserver: z.string(),
  deviceId: z.optional(z.string()),
  deviceName: z.optional(z.string()),
  requestRefreshToken: z.optional(z.boolean()),
});

/**
 * The sign-ins under way, by attempt, so that React's StrictMode, which runs an effect twice, redeems the token once.
 */
const redeeming = new Map<string, Promise<Session>>();

/** Send the browser to `url`. The attempt survives the page load, and several can be open at once. */
export async function beginSso(options: SsoOptions): Promise<{ readonly url: string }> {
  const { provider, action = "login", deviceId, deviceName, requestRefreshToken } = options;
  const back = returnAddress(options);
  const homeserver = await resolveHomeserver(options.homeserver, options);
  const id = randomId();
  // The homeserver stays out of the URL, where anyone could swap it for one that collects tokens.
  const expiresAt = Date.now() + ATTEMPT_LIFETIME_MS;
  await saveAttempt({ kind: "sso", state: id, expiresAt, homeserver, deviceId, deviceName, requestRefreshToken });
  back.searchParams.delete(TOKEN);
  back.searchParams.set(ATTEMPT, id);
  const params = { redirectUrl: back.href, action };
  return { url: urlOf(homeserver, provider ? redirectToIdP({ ...params, idpId: provider }) : redirectToSSO(params)) };
}

/** Takes the address that the browser came back to. Afterwards, remove its query from the address bar. */
export async function completeSso(
  callbackUrl: string | URL,
  options: Omit<ServerOptions, "allowHttp"> = {},
): Promise<Session> {
  const query = URL.canParse(callbackUrl) ? new URL(callbackUrl).searchParams : undefined;
  const [id, token] = [query?.get(ATTEMPT), query?.getAll(TOKEN).at(-1)];
  if (!id || !token) {
    throw new SsoCallbackError(
      `The address lacks ${ATTEMPT} or ${TOKEN}. Pass the whole URL that beginSso() led back to.`,
    );
  }
  const redeemed = redeeming.get(id) ?? redeem(id, token, options).finally(() => redeeming.delete(id));
  redeeming.set(id, redeemed);
  return redeemed;
}

async function redeem(id: string, token: string, options: ServerOptions): Promise<Session> {
  const attempt = await takeAttempt(ssoAttempt, id);
  if (!attempt) {
    throw new SsoCallbackError("This sign-in was not begun in this browser, is used up, or has expired. Start again.");
  }
  const { homeserver, deviceId, deviceName, requestRefreshToken } = attempt;
  const device = { deviceId, deviceName, requestRefreshToken };
  return logIn(homeserver, { type: "m.login.token", token }, { ...options, ...device }).catch(
    async (error: unknown) => {
      // The token may still be good, so the same address can be tried again.
      if (isTransient(error) || options.signal?.aborted) await saveAttempt(attempt);
      throw error;
    },
  );
}

function returnAddress({ redirectUri, allowHttp }: SsoOptions): URL {
  const url = URL.canParse(redirectUri) ? new URL(redirectUri) : undefined;
  if (url && (url.protocol !== "http:" || isSafeUrl(url, allowHttp))) return url;
  throw new TypeError("redirectUri gets the login token, so it must be https, loopback or an app's own scheme.");
}
