import { ConnectionError, matrixError } from "../../http/errors.js";
import { describe, exchange, type ExchangeOptions } from "../../http/exchange.js";
import { withoutSecrets } from "../../http/send.js";
import { isObject, stringAt } from "../../protocol/json.js";

/** An authorisation server, or the user on its pages, said no. */
export class OAuthError extends Error {
  override readonly name = "OAuthError";

  constructor(
    message: string,
    /** The OAuth 2.0 error code, such as `access_denied` or `invalid_grant`. */
    readonly code: string,
    readonly description?: string,
  ) {
    super(message);
  }
}

const SECRET_FIELDS = ["refresh_token", "token", "code", "code_verifier", "device_code"];

/**
 * Sends one request to an authorisation server, and resolves with the answer's JSON, if any, for the caller to check.
 * A well-formed refusal is an `OAuthError`; any other failure is a `MatrixError` or a `ConnectionError`.
 */
export async function askIssuer(url: string, init: RequestInit, options: ExchangeOptions): Promise<unknown> {
  // Following a redirect would take the tokens to wherever it points.
  const answer = await exchange(url, { ...init, redirect: "manual" }, options);
  const what = describe(answer.request);
  const result = answer.body;
  if (answer.status >= 200 && answer.status < 300) return result;
  if (answer.status < 400) throw new ConnectionError(`${what} answered with a redirect.`, "unreadable");

  const { body } = init;
  const secrets = body instanceof URLSearchParams ? SECRET_FIELDS.map((field) => body.get(field) ?? undefined) : [];
  const data = withoutSecrets(isObject(result) ? result : {}, secrets);
  const [code, description] = [stringAt(data, "error"), stringAt(data, "error_description")];
  const isRefusal = code && answer.status < 500 && (answer.status !== 429 || code === "slow_down");
  if (!isRefusal) throw matrixError(what, answer, code ? { error: description ?? code } : {});
  throw new OAuthError(
    `${what} answered ${answer.status} ${code}${description ? `: ${description}` : ""}`,
    code,
    description,
  );
}
