import * as z from "zod/mini";

const PREFIX = "matrix-stores.sso.";
/** Long enough to make an account at the identity provider on the way. */
const LIFETIME_MS = 60 * 60_000;

const attemptSchema = z.object({
  homeserver: z.string(),
  deviceId: z.optional(z.string()),
  deviceName: z.optional(z.string()),
  expiresAt: z.number(),
});

/** A single sign-on whose user is away. It holds no secret. */
export type SsoAttempt = z.infer<typeof attemptSchema>;

/** Where `localStorage` is missing or refuses, an attempt lasts as long as the process. */
const unwritten = new Map<string, SsoAttempt>();

export function saveSsoAttempt(id: string, details: Omit<SsoAttempt, "expiresAt">): void {
  const attempt = { ...details, expiresAt: Date.now() + LIFETIME_MS };
  for (const [key, old] of unwritten) if (!isCurrent(old)) unwritten.delete(key);
  try {
    for (const key of Object.keys(window.localStorage)) {
      if (key.startsWith(PREFIX) && !isCurrent(written(key))) localStorage.removeItem(key);
    }
    localStorage.setItem(PREFIX + id, JSON.stringify(attempt));
  } catch {
    unwritten.set(id, attempt);
  }
}

/** Gives an attempt out once. */
export function takeSsoAttempt(id: string): SsoAttempt | undefined {
  const stored = written(PREFIX + id);
  if (stored) localStorage.removeItem(PREFIX + id);
  const attempt = stored ?? unwritten.get(id);
  unwritten.delete(id);
  return isCurrent(attempt) ? attempt : undefined;
}

function written(key: string): SsoAttempt | undefined {
  try {
    // By way of `window`, since Node warns of any touch of its own `localStorage`.
    return attemptSchema.safeParse(JSON.parse(window.localStorage.getItem(key) ?? "")).data;
  } catch {
    return undefined;
  }
}

function isCurrent(attempt: SsoAttempt | undefined): boolean {
  return attempt !== undefined && attempt.expiresAt > Date.now();
}
