import { flag, listOf, matching, maybe, number, oneOf, shape, text } from "../protocol/guards.js";

// Part of the stored format: see records.ts.

const maybeText = maybe(text);
const maybeNumber = maybe(number);

/** Tokens go into headers, and `fetch` quotes a header that it rejects. */
export const isToken = matching(/^[!-~]+$/);

export const SESSION_FIELDS = {
  homeserver: matching(/^https?:\/\/[^\s/?#@]+(\/[^\s?#]*)?$/i),
  userId: matching(/^@[^:]*:./),
  deviceId: text,
  accessToken: isToken,
  refreshToken: maybeText,
  expiresAt: maybeNumber,
  oauth: maybe(shape({ issuer: text, clientId: text })),
  assertIdentity: maybe(flag),
};

export const account = shape({
  session: shape(SESSION_FIELDS),
  status: oneOf("signed-in", "soft-logout", "locked"),
  /** New with each sign-in, and kept through refreshes. */
  login: text,
  /** When we got the access token, by our clock. */
  issuedAt: number,
  /** Hashes of the last few access tokens that this device was signed in with, to know an old copy of the session by. */
  given: maybe(listOf(number)),
  /** Names the last request that may have used up the refresh token, if no new one has come of it. */
  spentBy: maybeText,
  /** What each sync says of the user. Without it, a sync marks them online. */
  presence: maybe(oneOf("online", "unavailable", "offline")),
});
