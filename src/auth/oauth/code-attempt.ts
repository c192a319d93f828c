import * as z from "zod/mini";

export const codeAttempt = z.object({
  state: z.string(),
  expiresAt: z.number(),
  homeserver: z.string(),
  issuer: z.string(),
  tokenEndpoint: z.string(),
  /** The server has promised to name itself in the callback (RFC 9207). */
  namesIssuer: z.boolean(),
  clientId: z.string(),
  deviceId: z.string(),
  isReturning: z.optional(z.boolean()),
  redirectUri: z.string(),
  verifier: z.string(),
});

/** A code grant whose user is away on the server's pages. */
export type CodeAttempt = z.infer<typeof codeAttempt> & { readonly fetch?: typeof fetch };
