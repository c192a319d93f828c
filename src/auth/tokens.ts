import * as z from "zod/mini";
import { checked } from "../http/answers.js";
import { compact } from "../protocol/json.js";
import { tokenSchema } from "../storage/records.js";
import type { Session } from "./session.js";

export type Tokens = Pick<Session, "accessToken" | "refreshToken" | "expiresAt">;

const answerSchema = z.object({
  access_token: tokenSchema,
  refresh_token: z.nullish(z.string()),
  expires_in_ms: z.nullish(z.number()),
  expires_in: z.nullish(z.custom<number | string>((value) => Number.isFinite(Number(value)))),
});

/** The tokens in an answer of either API. Lifetimes are relative, so a wrong clock does no harm. */
export function tokensIn(answer: unknown, what: string): Tokens {
  const { access_token, refresh_token, expires_in, expires_in_ms } = checked(answerSchema, answer, what);
  const lifetime =
    expires_in_ms ?? (expires_in === undefined || expires_in === null ? undefined : Number(expires_in) * 1000);
  return compact({
    accessToken: access_token,
    refreshToken: refresh_token || undefined,
    expiresAt: lifetime === undefined ? undefined : Date.now() + lifetime,
  });
}
