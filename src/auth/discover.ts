import * as z from "zod/mini";
import { getLoginFlows, register } from "../api/index.js";
import { checked } from "../http/answers.js";
import { MatrixError, toError } from "../http/errors.js";
import { mxcAt } from "../protocol/identifiers.js";
import { arrayAt, at, compact, stringAt } from "../protocol/json.js";
import { baseOf, webUrl } from "./address.js";
import { fetchAuthMetadata, type AuthMetadata } from "./oauth/metadata.js";
import { isSafeUrl, type ServerOptions } from "./server.js";
import { isChallenge } from "./uia/challenge.js";
import { locate, probe, versionsOf } from "./well-known.js";

/** A homeserver, and the ways of signing in and registering that it offers. */
export interface Discovery {
  /** The base URL. */
  readonly homeserver: string;
  readonly versions: readonly string[];
  /** As `.well-known` names it. It has not been contacted. */
  readonly identityServer?: string;
  /** Prefer OAuth 2.0 to the legacy methods below. */
  readonly oauth?: {
    readonly issuer: string;
    readonly codeGrant: boolean;
    readonly deviceGrant: boolean;
    /** Whether the code grant can open on the page for making an account. */
    readonly registration: boolean;
  };
  readonly sso?: {
    /** May be empty: `beginSso` works without one. */
    readonly providers: readonly IdentityProvider[];
    /** The server wants only this offered, so `password` and `registration` are false. Label it "Continue". */
    readonly preferred: boolean;
  };
  readonly password: boolean;
  readonly loginToken: boolean;
  /** Whether `register` is open. */
  readonly registration: boolean;
  /** The error, if asking about OAuth 2.0 or about the legacy API failed while the other worked. */
  readonly warning?: Error;
}

export interface IdentityProvider {
  readonly id: string;
  readonly name: string;
  /** Such as `github`. */
  readonly brand?: string;
  /** An `mxc://` URI. */
  readonly icon?: string;
}

const flowsSchema = z.object({ flows: z.optional(z.array(z.unknown())) });

/** Finds the homeserver for a server name, a URL or a user ID, as people type them. */
export async function discover(input: string, options: ServerOptions = {}): Promise<Discovery> {
  const { homeserver, wellKnown, ...located } = await locate(input, options);
  const versions = located.versions ?? (await versionsOf(homeserver, options));
  let warning: Error | undefined;
  const noteWarning = (error: unknown): undefined => void (warning ??= toError(error));
  const [metadata, flows = []] = await Promise.all([
    fetchAuthMetadata(homeserver, { ...options, retries: 1 }).catch(noteWarning),
    loginFlows(homeserver, options).catch(noteWarning),
  ]);
  if (warning && !metadata && flows.length === 0) throw warning;

  const flow = (type: string): unknown => flows.find((each) => stringAt(each, "type") === type);
  const sso = flow("m.login.sso") ? ssoIn(flow("m.login.sso")) : undefined;
  const registration = flows.length > 0 && !sso?.preferred && (await isRegistrationOpen(homeserver, options));
  options.signal?.throwIfAborted();
  const identityServer = webUrl(stringAt(wellKnown, "m.identity_server", "base_url"));
  return compact({
    homeserver,
    versions,
    identityServer: identityServer && isSafeUrl(identityServer, options.allowHttp) ? baseOf(identityServer) : undefined,
    oauth: metadata && oauthIn(metadata),
    sso,
    password: Boolean(flow("m.login.password")) && !sso?.preferred,
    loginToken: Boolean(flow("m.login.token")),
    registration,
    warning,
  });
}

async function loginFlows(homeserver: string, options: ServerOptions): Promise<readonly unknown[] | undefined> {
  try {
    const answer = await probe(homeserver, getLoginFlows(), options);
    return checked(flowsSchema, answer, `The list of sign-in methods of ${homeserver}`).flows;
  } catch (error) {
    if (error instanceof MatrixError && error.status === 404) return undefined;
    throw error;
  }
}

/**
 * No endpoint advertises this. An empty request makes no account, and is challenged only where registration is open.
 */
function isRegistrationOpen(homeserver: string, options: ServerOptions): Promise<boolean> {
  return probe(homeserver, register(), options).then(() => false, isChallenge);
}

function oauthIn(metadata: AuthMetadata): Discovery["oauth"] {
  const grants = metadata.grant_types_supported;
  return {
    issuer: metadata.issuer,
    codeGrant: grants.includes("authorization_code"),
    deviceGrant:
      grants.includes("urn:ietf:params:oauth:grant-type:device_code") && "device_authorization_endpoint" in metadata,
    registration: metadata.prompt_values_supported?.includes("create") ?? false,
  };
}

function ssoIn(flow: unknown): Discovery["sso"] {
  const providers = arrayAt(flow, "identity_providers").flatMap((each) => {
    const [id, name] = [stringAt(each, "id"), stringAt(each, "name")];
    return id && name ? [compact({ id, name, brand: stringAt(each, "brand"), icon: mxcAt(each, "icon") })] : [];
  });
  return { providers, preferred: at(flow, "oauth_aware_preferred") === true };
}
