import { allowInsecureRequests, customFetch } from "oauth4webapi";
import { ConnectionError, matrixError } from "../../http/errors.js";
import { describe, withExchange, type Answer, type ExchangeOptions } from "../../http/exchange.js";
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

/** The options to pass to one of oauth4webapi's `…Request` functions. */
interface Transport {
  readonly [allowInsecureRequests]: true;
  readonly [customFetch]: (url: string, init: RequestInit) => Promise<Response>;
}

/**
 * Makes one request to an authorisation server with oauth4webapi, which follows no redirect, and resolves with the
 * answer's JSON, if any, for the caller to check. A well-formed refusal is an `OAuthError`; any other failure is a
 * `MatrixError` or a `ConnectionError`.
 *
 * The library's `process…Response` functions are not used. Their errors hold the answer, tokens included, and they
 * reject small flaws in it when the old refresh token is already used up.
 */
export function callOAuth(
  options: ExchangeOptions,
  request: (transport: Transport) => Promise<Response>,
): Promise<unknown> {
  return withExchange(options, async (exchange) => {
    let form: RequestInit["body"];
    const response = await request({
      // Which addresses may be plain http was settled when the metadata was checked.
      [allowInsecureRequests]: true,
      [customFetch]: (url, init) => ((form = init.body), exchange.fetch(url, init)),
    });
    return resultOf(await exchange.read(response), form);
  });
}

function resultOf(answer: Answer, form: RequestInit["body"]): unknown {
  const what = describe(answer.request);
  const result = answer.body;
  if (answer.status >= 200 && answer.status < 300) return result;
  if (answer.status < 400) throw new ConnectionError(`${what} answered with a redirect.`, "unreadable");

  const secrets = form instanceof URLSearchParams ? SECRET_FIELDS.map((field) => form.get(field) ?? undefined) : [];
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
