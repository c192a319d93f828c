import ky from "ky";
import { urlOf, type Call } from "../protocol/call.js";
import { isObject, stringAt, type JsonObject } from "../protocol/json.js";
import { ConnectionError, isTransient, MatrixError, matrixError } from "./errors.js";
import { describe, exchange, jsonOf, type Answer, type ExchangeOptions } from "./exchange.js";
import { asksLongWait, backoff } from "./waiting.js";

export interface RequestOptions extends Omit<ExchangeOptions, "fetch"> {
  /** How many times a request is repeated, where that is safe. Default: 3. */
  readonly retries?: number;
}

export interface SendOptions extends RequestOptions, ExchangeOptions {
  readonly accessToken?: string;
  readonly onHeaders?: (headers: Headers) => void;
}

/** Nothing is heard from a server while a file goes up. */
const UPLOAD_TIMEOUT_MS = 30 * 60_000;
const SECRET_FIELDS = ["password", "new_password", "token", "refresh_token", "guest_access_token"];

/** Makes one call to a homeserver. */
export async function send<T>(homeserver: string, call: Call<T>, options: SendOptions = {}): Promise<T> {
  const { accessToken, signal, retries = 3, timeout = call.binary && UPLOAD_TIMEOUT_MS } = options;
  if (!call.path.startsWith("/")) throw new TypeError("A call's path must start with a slash.");
  let failure: unknown;
  let result: unknown;
  await ky(urlOf(homeserver, call), {
    method: call.method,
    headers: {
      authorization: accessToken !== undefined && call.auth !== "none" ? `Bearer ${accessToken}` : undefined,
      "content-type": call.binary && contentTypeOf(call.binary),
    },
    ...(call.binary ? { body: call.binary.data } : { json: call.body }),
    signal,
    // ky's own timeout ends at the headers, and its retries would miss a body that breaks off.
    timeout: false,
    fetch: async (input) => {
      const request = input as Request;
      const answer = await exchange(request, { ...options, timeout }, call.answer === "blob");
      result = read(describe(request), call, answer, accessToken);
      options.onHeaders?.(answer.headers);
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

function contentTypeOf({ data, contentType }: NonNullable<Call<unknown>["binary"]>): string {
  return contentType ?? ((data instanceof Blob && data.type) || "application/octet-stream");
}

/** A POST that failed may still have taken effect, unless it was turned away by the rate limit. */
function isSafeToRepeat(call: Call<unknown>, error: unknown): boolean {
  if (asksLongWait(error)) return false;
  return call.method === "POST" ? error instanceof MatrixError && error.status === 429 : isTransient(error);
}

function read(what: string, call: Call<unknown>, answer: Answer, accessToken: string | undefined): unknown {
  const ok = answer.status >= 200 && answer.status < 300;
  if (ok && call.answer === "blob")
    return new Blob([...answer.body], { type: answer.headers.get("content-type") ?? "" });
  const json = jsonOf(answer);
  if (!ok) {
    const inBody = SECRET_FIELDS.flatMap((key) => [stringAt(call.body, key), stringAt(call.body, "auth", key)]);
    const secrets = [accessToken, ...inBody];
    throw matrixError(what, answer, isObject(json) ? withoutSecrets(json, secrets) : {});
  }
  if (typeof json === "object" && json !== null) return json;
  throw new ConnectionError(`${what} answered ${answer.status} with something other than JSON.`, "unreadable");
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
