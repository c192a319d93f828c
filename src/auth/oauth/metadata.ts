import * as z from "zod/mini";
import { checked } from "../../http/answers.js";
import type { RequestOptions } from "../../http/send.js";
import type { ServerOptions } from "../server.js";
import { cachedMetadata, isEndpoint } from "./metadata-cache.js";

const list = z.array(z.string());

function schemaFor(allowHttp: boolean | undefined): z.ZodMiniType<AuthMetadata> {
  const url = z.custom<string>((value) => isEndpoint(value, allowHttp));
  return z.object({
    issuer: url,
    authorization_endpoint: url,
    token_endpoint: url,
    revocation_endpoint: url,
    registration_endpoint: z.optional(url),
    device_authorization_endpoint: z.optional(url),
    account_management_uri: z.optional(url),
    response_types_supported: list,
    grant_types_supported: list,
    response_modes_supported: list,
    code_challenge_methods_supported: list,
    prompt_values_supported: z.optional(list),
    account_management_actions_supported: z.optional(list),
    authorization_response_iss_parameter_supported: z.optional(z.boolean()),
  });
}

/** A homeserver's OAuth 2.0 server metadata (RFC 8414), as far as Matrix uses it. */
export type AuthMetadata = {
  readonly issuer: string;
  readonly authorization_endpoint: string;
  readonly token_endpoint: string;
  readonly revocation_endpoint: string;
  /** The spec requires it, but a fixed client ID works without. */
  readonly registration_endpoint?: string;
  readonly device_authorization_endpoint?: string;
  readonly account_management_uri?: string;
  readonly response_types_supported: string[];
  readonly grant_types_supported: string[];
  readonly response_modes_supported: string[];
  readonly code_challenge_methods_supported: string[];
  readonly prompt_values_supported?: string[];
  readonly account_management_actions_supported?: string[];
  readonly authorization_response_iss_parameter_supported?: boolean;
};

/** `undefined` if the homeserver, given by its base URL, has no OAuth 2.0 API. */
export function fetchAuthMetadata(
  homeserver: string,
  options: ServerOptions & RequestOptions,
): Promise<AuthMetadata | undefined> {
  const what = `The auth_metadata of ${homeserver} (whose URLs must be https)`;
  return cachedMetadata(homeserver, options, (answer) => checked(schemaFor(options.allowHttp), answer, what));
}
