import * as z from "zod/mini";
import { getAuthMetadata } from "../../api/index.js";
import { checked } from "../../http/answers.js";
import { MatrixError } from "../../http/errors.js";
import { send, type RequestOptions } from "../../http/send.js";
import { isSafeUrl, type ServerOptions } from "../server.js";

const list = z.array(z.string());

function schemaFor(allowHttp: boolean | undefined): z.ZodMiniType<AuthMetadata> {
  // These addresses get tokens or are opened in the user's browser, so `javascript:` and its like must not pass.
  const url = z.custom<string>(
    (value) => typeof value === "string" && URL.canParse(value) && isSafeUrl(new URL(value), allowHttp),
  );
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

/** By `fetch`, since two of those may lead to different servers, and then by homeserver. */
const caches = new WeakMap<typeof fetch, Map<string, { answer: unknown; expiresAt: number }>>();

/** `undefined` if the homeserver, given by its base URL, has no OAuth 2.0 API. */
export async function fetchAuthMetadata(
  homeserver: string,
  options: ServerOptions & RequestOptions,
): Promise<AuthMetadata | undefined> {
  const cache = caches.get(options.fetch ?? fetch) ?? new Map<string, { answer: unknown; expiresAt: number }>();
  caches.set(options.fetch ?? fetch, cache);
  for (const [key, { expiresAt }] of cache) if (expiresAt <= Date.now()) cache.delete(key);
  let { answer, expiresAt } = cache.get(homeserver) ?? { expiresAt: 0 };
  try {
    const onHeaders = (headers: Headers): void => void (expiresAt = Date.now() + freshFor(headers));
    answer ??= await send(homeserver, getAuthMetadata(), { ...options, onHeaders });
  } catch (error) {
    // Servers from before the endpoint existed turn it down in all these ways.
    if (error instanceof MatrixError && [400, 404, 405].includes(error.status)) return undefined;
    throw error;
  }
  const metadata = checked(
    schemaFor(options.allowHttp),
    answer,
    `The auth_metadata of ${homeserver} (whose URLs must be https)`,
  );
  cache.set(homeserver, { answer, expiresAt });
  return metadata;
}

/** How many milliseconds an answer may be reused for, by RFC 9111. */
function freshFor(headers: Headers): number {
  const control = headers.get("cache-control") ?? "";
  if (/no-store|no-cache/i.test(control)) return 0;
  const maxAge = /(?:^|[\s,])max-age="?(\d+)/i.exec(control)?.[1];
  const sent = Date.parse(headers.get("date") ?? "") || Date.now();
  const lifetime = maxAge === undefined ? Date.parse(headers.get("expires") ?? "") - sent : Number(maxAge) * 1000;
  return lifetime - Number(headers.get("age")) * 1000 || 0;
}
