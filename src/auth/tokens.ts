import { invalidAnswer } from "../http/errors.js";
import { compact, numberAt, stringAt } from "../protocol/json.js";
import { isToken } from "../storage/session-record.js";
import type { Session } from "./session.js";

export type Tokens = Pick<Session, "accessToken" | "refreshToken" | "expiresAt">;

/** The tokens in an answer of either API. Lifetimes are relative, so a wrong clock does no harm. */
export function tokensIn(answer: unknown, what: string): Tokens {
  const accessToken = stringAt(answer, "access_token");
  if (!isToken(accessToken)) throw invalidAnswer(what, "access_token");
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
