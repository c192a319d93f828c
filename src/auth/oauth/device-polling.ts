import { isTransient, retryAfterOf, toError } from "../../http/errors.js";
import { pause } from "../../http/waiting.js";
import { OAuthError } from "./transport.js";

export interface Polling {
  readonly expiresAt: number;
  readonly intervalMs: number;
  readonly signal: AbortSignal | undefined;
  /** One token request, which may take `timeout` milliseconds. */
  readonly poll: (timeout: number) => Promise<unknown>;
  /** Called after each poll that leaves the outcome open, with the error if the server did not answer it. */
  readonly onWaiting: (error?: Error) => void;
}

/** How much `slow_down` adds to the interval, by RFC 8628. */
const SLOW_DOWN_MS = 5000;
/** Used if the server asks for an interval of zero. */
const FALLBACK_INTERVAL_MS = 1000;
const LONGEST_BACKOFF_MS = 60_000;
const POLL_TIMEOUT_MS = 30_000;

/** Resolves with the token endpoint's answer once the user has approved the device code. */
export async function pollForTokens(polling: Polling): Promise<unknown> {
  const { expiresAt, poll, onWaiting, signal = new AbortController().signal } = polling;
  let interval = polling.intervalMs > 0 ? polling.intervalMs : FALLBACK_INTERVAL_MS;
  for (let wait = interval; ;) {
    const left = expiresAt - Date.now();
    await pause(Math.max(0, Math.min(wait, left)), signal);
    signal.throwIfAborted();
    // A timer can fire a little early, or very late if the machine slept.
    if (wait >= left || Date.now() >= expiresAt) throw expired();
    try {
      return await poll(Math.min(POLL_TIMEOUT_MS, expiresAt - Date.now()));
    } catch (error) {
      if (isTransient(error)) {
        wait = Math.max(interval, Math.min(wait * 2, LONGEST_BACKOFF_MS), retryAfterOf(error) ?? 0);
        onWaiting(toError(error));
        continue;
      }
      if (!(error instanceof OAuthError)) throw error;
      if (error.code === "slow_down") interval += SLOW_DOWN_MS;
      else if (error.code !== "authorization_pending") throw explain(error);
      wait = interval;
      onWaiting();
    }
  }
}

function explain(error: OAuthError): OAuthError {
  const { code, description } = error;
  if (code === "expired_token") return expired();
  if (code !== "access_denied") return error;
  return new OAuthError(`Signing in was declined (${code}). Begin again for a new code.`, code, description);
}

function expired(): OAuthError {
  return new OAuthError("The device code expired before it was approved. Begin again for a new one.", "expired_token");
}
