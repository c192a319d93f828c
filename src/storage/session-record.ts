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
  /** New with each sign-in, and kept through refreshes. */
  login: string,
  /** When we got the access token, by our clock. */
  issuedAt: number,
  /** Hashes of the last few access tokens that this device was signed in with, to know an old copy of the session by. */
  given: z.optional(z.array(number)),
  /** Names the last request that may have used up the refresh token, if no new one has come of it. */
  spentBy: optionalString,
  /** What each sync says of the user. Without it, a sync marks them online. */
  presence: z.optional(z.enum(["online", "unavailable", "offline"])),
});
