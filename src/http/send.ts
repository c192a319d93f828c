import ky from "ky";
import { checkCall, urlOf, type Call } from "../protocol/call.js";
import { isObject, stringAt, toJson, type JsonObject } from "../protocol/json.js";
import { ConnectionError, isTransient, MatrixError, matrixError } from "./errors.js";
import { describe, exchange, type Answer, type ExchangeOptions, type Reading } from "./exchange.js";
import { patiently } from "./patience.js";
import { asksLongWait, backoff } from "./waiting.js";

export interface RequestOptions extends Omit<ExchangeOptions, "fetch"> {
  /** How many times a request is repeated, where that is safe. Default: 3. */
  readonly retries?: number;
}

export interface SendOptions extends RequestOptions, ExchangeOptions, Pick<Reading, "partsAt"> {
  readonly accessToken?: string;
  readonly onHeaders?: (headers: Headers) => void;
}

const SECRET_FIELDS = ["password", "new_password", "token", "refresh_token", "guest_access_token"];

/** Makes one call to a homeserver. */
export async function send<T>(homeserver: string, call: Call<T>, options: SendOptions = {}): Promise<T> {
  const { accessToken, signal, retries = 3 } = options;
  checkCall(call);
  if (!call.path.startsWith("/")) throw new TypeError("A call's path must start with a slash.");
  const url = urlOf(homeserver, call);
  const init = requestOf(call, accessToken);
  const attempt = async (input: string | Request, more: RequestInit = {}): Promise<T> => {
    const ask = (timeout: number): Promise<Answer> =>
      exchange(input, more, { ...options, timeout, isFile: call.answer === "blob" });
    const answer = await (options.timeout === undefined
      ? patiently(homeserver, call, options.fetch ?? fetch, ask)
      : ask(options.timeout));
    const result = read(call, answer, accessToken);
    options.onHeaders?.(answer.headers);
    return result as T;
  };
  // ky is here for its retries. Sync does its own, and would pay for ky with every message.
  if (retries === 0) return attempt(url, init);
  let failure: unknown;
  let result: T | undefined;
  await ky(url, {
    ...init,
    signal,
    // ky's own timeout ends at the headers, and its retries would miss a body that breaks off.
    timeout: false,
    fetch: async (request) => {
      result = await attempt(request as Request);
      return new Response();
    },
    retry: {
      limit: retries,
      methods: [call.method.toLowerCase()],
      shouldRetry: ({ error }) => isSafeToRepeat(call, (failure = error)),
      delay: (attempt) => backoff(attempt, failure),
    },
  });
  return result as T;
}

function requestOf({ method, auth, binary, body }: Call<unknown>, accessToken: string | undefined): RequestInit {
  const headers: Record<string, string> = {};
  if (accessToken !== undefined && auth !== "none") {
    // The host's own error would quote the token.
    if (/[^ -~]/.test(accessToken.trimEnd()))
      throw new TypeError("The access token has a line break, or another character that no token has.");
    headers.authorization = `Bearer ${accessToken.trimEnd()}`;
  }
  if (binary || body !== undefined) headers["content-type"] = binary ? contentTypeOf(binary) : "application/json";
  return { method, headers, body: binary ? binary.data : body === undefined ? body : toJson(body) };
}

function contentTypeOf({ data, contentType }: NonNullable<Call<unknown>["binary"]>): string {
  return contentType ?? ((data instanceof Blob && data.type) || "application/octet-stream");
}

/** A POST that failed may still have taken effect, unless it was turned away by the rate limit. */
function isSafeToRepeat(call: Call<unknown>, error: unknown): boolean {
  if (asksLongWait(error)) return false;
  return call.method === "POST" ? error instanceof MatrixError && error.status === 429 : isTransient(error);
}

function read(call: Call<unknown>, answer: Answer, accessToken: string | undefined): unknown {
  const { request, status, body } = answer;
  if (status < 200 || status >= 300) {
    const inBody = SECRET_FIELDS.flatMap((key) => [stringAt(call.body, key), stringAt(call.body, "auth", key)]);
    const secrets = [accessToken, ...inBody];
    throw matrixError(describe(request), answer, isObject(body) ? withoutSecrets(body, secrets) : {});
  }
  if (typeof body === "object" && body !== null) return body;
  throw new ConnectionError(`${describe(request)} answered ${status} with something other than JSON.`, "unreadable");
}

/** A server may quote what it rejects, and errors end up in logs. A short secret is hidden only as a word of its own. */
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
