import { dynamicClientRegistrationRequest } from "oauth4webapi";
import * as z from "zod/mini";
import { checked } from "../../http/answers.js";
import type { ServerOptions } from "../server.js";
import { checkClientUri, checkPageUri, parseRedirectUri, registeredRedirect } from "./client-uris.js";
import type { AuthMetadata } from "./metadata.js";
import { callOAuth, OAuthError } from "./transport.js";

/** What the server shows the user about the app. */
export interface ClientPresentation {
  readonly name?: string;
  readonly logoUri?: string;
  readonly tosUri?: string;
  readonly policyUri?: string;
}

export interface ClientDescription extends ClientPresentation {
  readonly name: string;
  /** The app's https home page. Its other https addresses must be on this host or a subdomain. */
  readonly uri: string;
  /** By language tag, such as `fr` or `en-GB`. Whatever is translated must be given untranslated too. */
  readonly localized?: Readonly<Record<string, ClientPresentation>>;
  /** Default: `web` with an https redirect URI, else `native`. */
  readonly applicationType?: "web" | "native";
}

/** An app to register, or the ID that the server's operator has given it. */
export type OAuthClient = ClientDescription | { readonly id: string };

export type Registration = { readonly id: string } | { readonly metadata: ClientMetadata };
type ClientMetadata = Record<string, string | string[]>;

const DEVICE_GRANT = "urn:ietf:params:oauth:grant-type:device_code";

const PRESENTED = [
  ["name", "client_name"],
  ["logoUri", "logo_uri"],
  ["tosUri", "tos_uri"],
  ["policyUri", "policy_uri"],
] as const;

/** Which option to check, by the text of a refusal. Servers name the field at fault only in prose, if at all. */
const FIELD_HINTS = [
  [/redirect.?uri/i, "redirectUri"],
  [/logo.?uri/i, "client.logoUri"],
  [/tos.?uri/i, "client.tosUri"],
  [/policy.?uri/i, "client.policyUri"],
  [/client.?name/i, "client.name"],
  [/application.?type/i, "client.applicationType"],
  [/grant.?type|response.?type/i, "the kind of grant, which this server may not allow"],
  [/client.?uri|invalid_client_metadata/i, "client.uri, which most servers want to be https and not on loopback"],
] as const;

const answerSchema = z.object({ client_id: z.string().check(z.minLength(1)) });

/** Checks the app's description, with no request. Without a redirect URI it is for the device grant. */
export function registrationOf(client: OAuthClient, redirectUri?: string): Registration {
  if ("id" in client) {
    if (redirectUri !== undefined) parseRedirectUri(redirectUri);
    return { id: client.id };
  }
  const home = checkClientUri(client.uri);
  const redirect = redirectUri === undefined ? undefined : registeredRedirect(redirectUri, home);
  if (client.applicationType === "web" && redirect?.applicationType === "native")
    throw new TypeError(
      "redirectUri must be https for a web client. Leave out client.applicationType to use this one.",
    );

  const metadata: ClientMetadata = {
    client_uri: client.uri,
    application_type: client.applicationType ?? redirect?.applicationType ?? "native",
    token_endpoint_auth_method: "none",
    grant_types: [redirect ? "authorization_code" : DEVICE_GRANT, "refresh_token"],
    // Left out, this would default to `code`, which servers refuse for a client without the code grant.
    response_types: redirect ? ["code"] : [],
    ...(redirect && { redirect_uris: [redirect.uri] }),
    ...presented(client, home),
  };
  for (const [language, presentation] of Object.entries(client.localized ?? {})) {
    Object.assign(metadata, presented(presentation, home, language));
    checkTranslation(client, language, presentation);
  }
  return { metadata };
}

/** The Matrix Authentication Service refuses an app for either of these faults. */
function checkTranslation(client: ClientDescription, language: string, translation: ClientPresentation): void {
  if (!/^[a-z]{1,8}(-[a-z\d]{1,8})*$/i.test(language))
    throw new TypeError(`client.localized has "${language}", which is no language tag. Write it as fr or en-GB.`);
  for (const [option] of PRESENTED) {
    if (translation[option] !== undefined && client[option] === undefined)
      throw new TypeError(`client.localized.${language}.${option} needs client.${option}, for all other languages.`);
  }
}

function presented(presentation: ClientPresentation, home: URL, language?: string): ClientMetadata {
  const metadata: ClientMetadata = {};
  for (const [option, field] of PRESENTED) {
    const value = presentation[option];
    if (value === undefined) continue;
    if (option !== "name") checkPageUri(`client.${language ? `localized.${language}.` : ""}${option}`, value, home);
    metadata[language ? `${field}#${language}` : field] = value;
  }
  return metadata;
}

/** Resolves with the client ID. It is never reused, since a server may drop a registration that has no session. */
export async function register(
  server: AuthMetadata,
  registration: Registration,
  options: ServerOptions,
): Promise<string> {
  if ("id" in registration) return registration.id;
  if (!server.registration_endpoint) {
    const message = `${server.issuer} does not let apps register. Ask its operator for an ID, and pass client: { id }.`;
    throw new OAuthError(message, "registration_not_supported");
  }
  const answer = await callOAuth(options, (transport) =>
    dynamicClientRegistrationRequest(server, registration.metadata, transport),
  ).catch((error: unknown) => {
    throw error instanceof OAuthError ? explainRefusal(server, error) : error;
  });
  return checked(answerSchema, answer, "The answer to registering the app").client_id;
}

function explainRefusal({ issuer }: AuthMetadata, { code, description }: OAuthError): OAuthError {
  const said = description ? `${code}: ${description}` : code;
  const hint = FIELD_HINTS.find(([pattern]) => pattern.test(said))?.[1];
  const advice = hint ? `Check ${hint}.` : "Ask its operator for an ID, and pass client: { id }.";
  return new OAuthError(`${issuer} refused to register this app (${said}). ${advice}`, code, description);
}
