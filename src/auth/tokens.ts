import * as z from "zod/mini";
import { checked } from "../http/answers.js";
import { compact, numberAt, objectAt, stringAt } from "../protocol/json.js";
import { tokenSchema } from "../storage/session-record.js";
import type { Session } from "./session.js";

export type Tokens = Pick<Session, "accessToken" | "refreshToken" | "expiresAt">;

/** Only the access token must be valid. The old tokens may be used up, so a flaw in another field must not lose it. */
const answerSchema = z.object({ access_token: tokenSchema });

/**
 * The tokens in an answer of the legacy or the OAuth 2.0 API. Lifetimes are relative, so a wrong clock does no harm.
 */
export function tokensIn(answer: unknown, what: string): Tokens {
  const accessToken = checked(answerSchema, objectAt(answer) ?? {}, what).access_token;
  // Some servers send the number as a string.
  const seconds = numberAt(answer, "expires_in") ?? Number(stringAt(answer, "expires_in") || NaN);
  const lifetime = numberAt(answer, "expires_in_ms") ?? seconds * 1000;
  return compact({
    accessToken,
    refreshToken: stringAt(answer, "refresh_token") || undefined,
    expiresAt: Number.isFinite(lifetime) ? Date.now() + lifetime : undefined,
  });
}

/** The old refresh token goes on working unless there is a new one. */
export function withTokens(session: Session, tokens: Tokens): Session {
  return compact({ ...session, expiresAt: undefined, ...tokens });
}
