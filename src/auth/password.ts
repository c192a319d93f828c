import * as z from "zod/mini";
import { login } from "../api/index.js";
import { checked } from "../http/answers.js";
import { send } from "../http/send.js";
import type { Session } from "./session.js";

export interface PasswordLogin {
  readonly homeserver: string;
  readonly user: string;
  readonly password: string;
  readonly fetch?: typeof fetch;
  readonly signal?: AbortSignal;
}

const answerSchema = z.object({ user_id: z.string(), device_id: z.string(), access_token: z.string() });

export async function loginWithPassword({
  homeserver: given,
  user,
  password,
  fetch,
  signal,
}: PasswordLogin): Promise<Session> {
  const homeserver = /^https?:\/\//.test(given) ? given : `https://${given}`;
  const call = login({ body: { type: "m.login.password", identifier: { type: "m.id.user", user }, password } });
  const answer = checked(answerSchema, await send(homeserver, call, { fetch, signal }), "The answer to signing in");
  return { homeserver, userId: answer.user_id, deviceId: answer.device_id, accessToken: answer.access_token };
}
