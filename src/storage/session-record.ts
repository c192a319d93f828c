import * as z from "zod/mini";
import { number, optionalBoolean, optionalNumber, optionalString, string } from "./fields.js";

// Part of the stored format: see records.ts.

/** Tokens go into headers, and `fetch` quotes a header that it rejects. */
export const tokenSchema = string.check(z.regex(/^[!-~]+$/));
export const userIdSchema = string.check(z.regex(/^@[^:]*:./));

export const sessionSchema = z.object({
  homeserver: string.check(z.regex(/^https?:\/\/[^\s/?#@]+(\/[^\s?#]*)?$/i)),
  userId: userIdSchema,
  deviceId: string,
  accessToken: tokenSchema,
  refreshToken: optionalString,
  expiresAt: optionalNumber,
  oauth: z.optional(z.object({ issuer: string, clientId: string })),
  assertIdentity: optionalBoolean,
});

export const account = z.object({
  session: sessionSchema,
  status: z.enum(["signed-in", "soft-logout", "locked"]),
  /** A random ID for this sign-in. Refreshing the tokens does not change it. */
  login: string,
  /** When we got the access token, by our clock. */
  issuedAt: number,
  /**
   * Hashes of the last few access tokens that were passed to `signIn` for this device, to recognise an outdated
   * session.
   */
  given: z.optional(z.array(number)),
  /** The ID of the last request that may have used up the refresh token. It is cleared when new tokens are stored. */
  spentBy: optionalString,
  /** The `set_presence` of each sync. Without it, a sync marks the user as online. */
  presence: z.optional(z.enum(["online", "unavailable", "offline"])),
});
