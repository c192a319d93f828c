import * as z from "zod/mini";
import { generateLoginToken } from "../../api/index.js";
import type { Client } from "../../client/handles.js";
import { checked } from "../../http/answers.js";
import { asAccount, requestWithAuth, type ReauthOptions } from "./reauthentication.js";
import { requireCapability } from "./require-capability.js";

const answerSchema = z.object({ login_token: z.string(), expires_in_ms: z.number() });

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
