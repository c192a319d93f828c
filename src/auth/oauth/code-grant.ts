import { calculatePKCECodeChallenge, generateRandomCodeVerifier, generateRandomState } from "oauth4webapi";
import { ATTEMPT_LIFETIME_MS, saveAttempt } from "../attempts.js";
import type { CodeAttempt } from "./code-attempt.js";
import { chooseDeviceId, findAuthServer, scopeFor, type GrantOptions } from "./grant.js";
import type { AuthMetadata } from "./metadata.js";
import { register, registrationOf } from "./registration.js";
import { OAuthError } from "./transport.js";

export interface CodeGrantOptions extends GrantOptions {
  /** Where the server sends the user back to. That page calls `completeCodeGrant`. */
  readonly redirectUri: string;
  /** `create` asks for the sign-up page. */
  readonly prompt?: "create";
  /** Default: `fragment` for https, which keeps the code out of the web server's logs, else `query`. */
  readonly responseMode?: "fragment" | "query";
}

/** Registers the app and resolves with the address to send the user to. */
export function beginCodeGrant(options: CodeGrantOptions): Promise<{ readonly url: string }> {
  return beginWithState(generateRandomState(), options);
}

export async function beginWithState(state: string, options: CodeGrantOptions): Promise<{ readonly url: string }> {
  const { redirectUri, prompt, fetch } = options;
  const registration = registrationOf(options.client, redirectUri);
  const deviceId = chooseDeviceId(options);
  if (!("subtle" in crypto))
    throw new TypeError("The code grant needs Web Crypto, which this page lacks. Serve it by https or from localhost.");
  const { homeserver, server } = await findAuthServer(options);
  checkSupport(server, options);
  const responseMode = chooseResponseMode(server, options);
  const clientId = await register(server, registration, options);

  const verifier = generateRandomCodeVerifier();
  const query = {
    response_type: "code",
    response_mode: responseMode,
    client_id: clientId,
    redirect_uri: redirectUri,
    scope: scopeFor(deviceId),
    state,
    code_challenge: await calculatePKCECodeChallenge(verifier),
    code_challenge_method: "S256",
    ...(prompt && { prompt }),
  };
  const url = new URL(server.authorization_endpoint);
  for (const [name, value] of Object.entries(query)) url.searchParams.set(name, value);

  await saveAttempt<CodeAttempt>({
    state,
    expiresAt: Date.now() + ATTEMPT_LIFETIME_MS,
    homeserver,
    issuer: server.issuer,
    tokenEndpoint: server.token_endpoint,
    namesIssuer: server.authorization_response_iss_parameter_supported ?? false,
    clientId,
    deviceId,
    isReturning: Boolean(options.deviceId),
    redirectUri,
    verifier,
    fetch,
  });
  return { url: url.href };
}

function checkSupport(server: AuthMetadata, { prompt }: CodeGrantOptions): void {
  const { issuer } = server;
  const hasCodeGrant =
    server.grant_types_supported.includes("authorization_code") &&
    server.response_types_supported.includes("code") &&
    server.code_challenge_methods_supported.includes("S256");
  if (!hasCodeGrant) {
    const message = `${issuer} does not offer the code grant with PKCE S256, which Matrix requires. Tell its operator.`;
    throw new OAuthError(message, "unsupported_grant_type");
  }
  if (prompt && !server.prompt_values_supported?.includes(prompt))
    throw new OAuthError(`${issuer} does not offer prompt=${prompt}. Leave out prompt to sign in.`, "invalid_request");
}

function chooseResponseMode(server: AuthMetadata, { responseMode, redirectUri }: CodeGrantOptions): string {
  // A native app's loopback listener would never see a fragment.
  const defaults = new URL(redirectUri).protocol === "https:" ? ["fragment"] : ["query", "fragment"];
  const wanted = responseMode ? [responseMode] : defaults;
  const offered = server.response_modes_supported;
  const mode = wanted.find((each) => offered.includes(each));
  if (mode) return mode;
  throw new OAuthError(
    `${server.issuer} does not answer by ${wanted.join(" or ")}. Set responseMode to one it offers: ${offered.join(", ")}.`,
    "unsupported_response_mode",
  );
}
