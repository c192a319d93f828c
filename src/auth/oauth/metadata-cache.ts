import { getAuthMetadata } from "../../api/index.js";
import { MatrixError } from "../../http/errors.js";
import { send, type RequestOptions } from "../../http/send.js";
import { isSafeUrl, type ServerOptions } from "../server.js";

/** These addresses get tokens or are opened in the user's browser, so `javascript:` and its like must not pass. */
export function isEndpoint(value: unknown, allowHttp: boolean | undefined): value is string {
  return typeof value === "string" && URL.canParse(value) && isSafeUrl(new URL(value), allowHttp);
}

/** Cached metadata by `fetch` and then by homeserver, since two `fetch` functions may lead to different servers. */
const caches = new WeakMap<typeof fetch, Map<string, { answer: unknown; expiresAt: number }>>();

/** `undefined` if the homeserver, given by its base URL, has no OAuth 2.0 API. Only what passes `check` is cached. */
export async function cachedMetadata<T>(
  homeserver: string,
  options: ServerOptions & RequestOptions,
  check: (answer: unknown) => T,
): Promise<T | undefined> {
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
  const metadata = check(answer);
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
