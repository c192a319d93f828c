import { authorizationCodeGrantRequest, None, validateAuthResponse } from "oauth4webapi";
import { isTransient } from "../../http/errors.js";
import { abortable } from "../../http/waiting.js";
import { saveAttempt, takeAttempt } from "../attempts.js";
import type { ServerOptions } from "../server.js";
import type { Session } from "../session.js";
import { codeAttempt, type CodeAttempt } from "./code-attempt.js";
import { sessionFrom } from "./grant.js";
import { callOAuth, OAuthError } from "./transport.js";

export type CallbackOptions = Omit<ServerOptions, "allowHttp">;

/** What the server put in the address that it sent the user back to. */
export interface Callback {
  readonly state: string;
  readonly parameters: URLSearchParams;
}

interface Redemption {
  readonly session: Promise<Session>;
  readonly controller: AbortController;
  callers: number;
}

/** The token requests under way, by `state`. A code works once, and React's StrictMode asks twice. */
const redemptions = new Map<string, Redemption>();

export function callbackIn(href: string | URL): Callback | undefined {
  if (!URL.canParse(href)) return undefined;
  const { hash, searchParams } = new URL(href);
  for (const parameters of [new URLSearchParams(hash.slice(1)), searchParams]) {
    const state = parameters.get("state");
    if (state && (parameters.get("code") || parameters.get("error"))) return { state, parameters };
  }
  return undefined;
}

/** Whether an address holds a server's answer, for apps whose redirect URI is also their front page. */
export function isCodeGrantCallback(href: string | URL): boolean {
  return callbackIn(href) !== undefined;
}

/** Turns the address that the user came back to into a session. Calls that overlap share one token request. */
export async function completeCodeGrant(href: string | URL, options: CallbackOptions = {}): Promise<Session> {
  const { fetch, signal } = options;
  signal?.throwIfAborted();
  const callback = callbackIn(href);
  if (!callback) {
    const message = "This address has no state with a code or an error. Pass the whole URL, fragment included.";
    throw new OAuthError(message, "invalid_callback");
  }
  const earlier = redemptions.get(callback.state);
  // A request that all its callers have aborted stores the attempt again as it ends, so wait for that.
  if (earlier?.controller.signal.aborted) await earlier.session.catch(() => undefined);
  const redemption = redemptions.get(callback.state) ?? startRedemption(callback, fetch);
  redemption.callers++;
  try {
    return await abortable(redemption.session, signal);
  } finally {
    if (--redemption.callers === 0) redemption.controller.abort(signal?.reason);
  }
}

function startRedemption(callback: Callback, fetch: CallbackOptions["fetch"]): Redemption {
  const controller = new AbortController();
  const session = redeem(callback, { fetch, signal: controller.signal }).finally(() =>
    redemptions.delete(callback.state),
  );
  const redemption = { session, controller, callers: 0 };
  redemptions.set(callback.state, redemption);
  return redemption;
}

async function redeem({ state, parameters }: Callback, given: CallbackOptions): Promise<Session> {
  const attempt = await takeAttempt<CodeAttempt>(codeAttempt, state);
  if (!attempt) {
    throw new OAuthError(
      "No sign-in is waiting for this callback's state: it was used already, has expired, or began in another " +
        "browser. Start signing in again.",
      "invalid_state",
    );
  }
  const code = codeIn(parameters, attempt);
  const options = { ...given, fetch: given.fetch ?? attempt.fetch };
  const server = { issuer: attempt.issuer, token_endpoint: attempt.tokenEndpoint };
  const client = { client_id: attempt.clientId };
  // The library's errors would quote the code, so it is handed only what has passed our own checks.
  const validated = validateAuthResponse(server, client, new URLSearchParams({ code }));
  const answer = await callOAuth(options, (transport) =>
    authorizationCodeGrantRequest(server, client, None(), validated, attempt.redirectUri, attempt.verifier, transport),
  ).catch(async (error: unknown) => {
    // The code may still be good, so the same address can be tried again.
    if (isTransient(error) || options.signal?.aborted) await saveAttempt(attempt);
    throw error;
  });
  return sessionFrom(answer, attempt, options);
}

function codeIn(parameters: URLSearchParams, { issuer, namesIssuer }: CodeAttempt): string {
  const [code, error, sender] = ["code", "error", "iss"].map((name) => parameters.get(name) || undefined);
  const isFromIssuer = sender === undefined ? !namesIssuer || error !== undefined : sender === issuer;
  if (!isFromIssuer) {
    const message = `The callback does not name ${issuer} as its issuer, so it was not used. Start signing in again.`;
    throw new OAuthError(message, "invalid_issuer");
  }
  if (code && !error) return code;

  const description = parameters.get("error_description") ?? undefined;
  const outcome = error === "access_denied" ? "was declined" : "failed";
  throw new OAuthError(
    `Signing in at ${issuer} ${outcome} (${error}${description ? `: ${description}` : ""}). Start again to retry.`,
    error ?? "invalid_callback",
    description,
  );
}
