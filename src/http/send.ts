import ky, { type RetryOptions } from "ky";
import { checkCall, urlOf, type Call } from "../protocol/call.js";
import { isObject, stringAt, toJson, type JsonObject } from "../protocol/json.js";
import { ConnectionError, isTransient, MatrixError, matrixError } from "./errors.js";
import { describe, withExchange, type Answer, type ExchangeOptions, type ReadOptions } from "./exchange.js";
import { adaptiveTimeout } from "./timeouts.js";
import { asksLongWait, backoff } from "./waiting.js";

export interface RequestOptions extends Omit<ExchangeOptions, "fetch"> {
  /** How many times a request is repeated, where that is safe. Default: 3. */
  readonly retries?: number;
}

export interface SendOptions extends RequestOptions, ExchangeOptions, Pick<ReadOptions, "partsAt"> {
  readonly accessToken?: string;
  readonly onHeaders?: (headers: Headers) => void;
}

const SECRET_FIELDS = ["password", "new_password", "token", "refresh_token", "guest_access_token", "id_access_token"];

/** Makes one call to a homeserver. */
export async function send<T>(homeserver: string, call: Call<T>, options: SendOptions = {}): Promise<T> {
  const { accessToken, signal, retries = 3 } = options;
  checkCall(call);
  if (!call.path.startsWith("/")) throw new TypeError("A call's path must start with a slash.");
  const url = urlOf(homeserver, call);
  const init = requestOf(call, accessToken);
  const adaptive =
    options.timeout === undefined ? adaptiveTimeout(homeserver, call, options.fetch ?? fetch) : undefined;
  return withExchange({ ...options, isFile: call.answer === "blob", adaptiveTimeout: adaptive }, async (exchange) => {
    let result: unknown;
    const readResult = async (response: Response): Promise<void> => {
      const answer = await exchange.read(response);
      result = resultOf(call, answer, accessToken);
      options.onHeaders?.(answer.headers);
    };
    // The sync loop retries by itself, and ky's copies of the request and the response would slow every message.
    if (retries === 0) await readResult(await exchange.fetch(url, init));
    else {
      await ky(url, {
        ...init,
        signal,
        fetch: exchange.fetch,
        // ky's own timeout ends at the headers. The exchange's watchdog covers the body too.
        timeout: false,
        // What this hook throws goes to `shouldRetry`: an error status, or a body that breaks off or is not JSON.
        hooks: { afterResponse: [(_request, _options, response) => readResult(response)] },
        retry: retryPolicy(call, retries),
      });
    }
    return result as T;
  });
}

/** ky's own handling of `Retry-After` knows neither `retry_after_ms` nor the server's clock, so `delay` does it. */
function retryPolicy(call: Call<unknown>, limit: number): RetryOptions {
  let lastError: Error | undefined;
  return {
    limit,
    methods: [call.method.toLowerCase()],
    shouldRetry: ({ error }) => isSafeToRepeat(call, (lastError = error)),
    delay: (attempt) => backoff(attempt, lastError),
  };
}

function requestOf(
  { method, auth, binary, body, answer }: Call<unknown>,
  accessToken: string | undefined,
): RequestInit {
  const headers: Record<string, string> = {};
  if (accessToken !== undefined && auth !== "none") {
    // `Request` would reject such a header too, but with an error that quotes the token.
    if (/[^ -~]/.test(accessToken.trimEnd()))
      throw new TypeError("The access token has a line break, or another character that no token has.");
    headers.authorization = `Bearer ${accessToken.trimEnd()}`;
  }
  if (binary || body !== undefined) headers["content-type"] = binary ? contentTypeOf(binary) : "application/json";
  // A download in the browser's own cache would outlast signing out.
  const cache = answer === "blob" ? "no-store" : undefined;
  return { method, headers, cache, body: binary ? binary.data : body === undefined ? body : toJson(body) };
}

function contentTypeOf({ data, contentType }: NonNullable<Call<unknown>["binary"]>): string {
  return contentType ?? ((data instanceof Blob && data.type) || "application/octet-stream");
}

/** A POST that failed may still have taken effect, unless it was turned away by the rate limit. */
function isSafeToRepeat(call: Call<unknown>, error: unknown): boolean {
  if (asksLongWait(error)) return false;
  return call.method === "POST" ? error instanceof MatrixError && error.status === 429 : isTransient(error);
}

function resultOf(call: Call<unknown>, answer: Answer, accessToken: string | undefined): unknown {
  const { request, status, body } = answer;
  if (status < 200 || status >= 300) {
    const inBody = SECRET_FIELDS.flatMap((key) => [stringAt(call.body, key), stringAt(call.body, "auth", key)]);
    const secrets = [accessToken, ...inBody];
    throw matrixError(describe(request), answer, isObject(body) ? withoutSecrets(body, secrets) : {});
  }
  if (typeof body === "object" && body !== null) return body;
  throw new ConnectionError(`${describe(request)} answered ${status} with something other than JSON.`, "unreadable");
}

/**
 * Masks `secrets` in the strings of an error answer, since a server may quote what it rejects and errors end up in
 * logs. A short secret is masked only where it is a whole word.
 */
export function withoutSecrets(data: JsonObject, secrets: readonly (string | undefined)[]): JsonObject {
  const hide = (text: string): string =>
    secrets.reduce<string>(
      (rest, secret = "") =>
        secret.length > 8
          ? rest.replaceAll(secret, "…")
          : rest.replace(/[^\s"':,]+/g, (word) => (word === secret ? "…" : word)),
      text,
    );
  return Object.fromEntries(
    Object.entries(data).map(([key, value]) => [key, typeof value === "string" ? hide(value) : value]),
  );
}
