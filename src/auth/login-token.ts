import * as z from "zod/mini";
import { generateLoginToken } from "../api/index.js";
import type { Client } from "../client.js";
import { checked } from "../http/answers.js";
import { requireCapability } from "./capabilities.js";
import { logIn, type LoginOptions } from "./login.js";
import type { Session } from "./session.js";
import { asAccount, requestWithAuth, type ReauthOptions } from "./uia/request.js";
import { resolveHomeserver } from "./well-known.js";

const answerSchema = z.object({ login_token: z.string(), expires_in_ms: z.number() });

/** Signs in with a single-use login token. An access token needs no signing in: write a `Session`. */
export async function loginWithToken(options: LoginOptions & { readonly token: string }): Promise<Session> {
  const proof = { type: "m.login.token", token: options.token };
  return logIn(await resolveHomeserver(options.homeserver, options), proof, options);
}

/** A token with which another device can sign in to this account, once. */
export function createLoginToken(
  client: Client,
  options: ReauthOptions = {},
): Promise<{ readonly token: string; readonly expiresAt: number }> {
  return asAccount(client, options.signal, async (_account, signal) => {
    await requireCapability(client, "m.get_login_token", signal);
    const answer = await requestWithAuth(client, generateLoginToken(), { ...options, signal });
    const { login_token, expires_in_ms } = checked(answerSchema, answer, "The answer to making a login token");
    return { token: login_token, expiresAt: Date.now() + expires_in_ms };
  });
}
