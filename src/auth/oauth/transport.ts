import { allowInsecureRequests, customFetch } from "oauth4webapi";
import { ConnectionError, matrixError } from "../../http/errors.js";
import { describe, exchange, jsonOf, type ExchangeOptions } from "../../http/exchange.js";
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

/** The options to pass to one of oauth4webapi's `…Request` functions. */
export interface Transport {
  readonly [allowInsecureRequests]: true;
  readonly [customFetch]: (url: string, init: RequestInit) => Promise<Response>;
}

const SECRET_FIELDS = ["refresh_token", "token", "code", "code_verifier", "device_code"];

/**
 * Sends the request that oauth4webapi builds, and resolves with the answer's JSON, if any, for the caller to check.
 * The library's own errors quote the answer, tokens and all, so it never gets to read one.
 * A well-formed refusal is an `OAuthError`; any other failure is a `MatrixError` or a `ConnectionError`.
 */
export async function callOAuth(
  options: ExchangeOptions,
  build: (transport: Transport) => Promise<Response>,
): Promise<unknown> {
  let result: unknown;
  await build({
    // Which addresses may be plain http was settled when the metadata was checked.
    [allowInsecureRequests]: true,
    async [customFetch](url, init) {
      const request = new Request(url, init);
      const what = describe(request);
      const answer = await exchange(request, options);
      result = jsonOf(answer);
      if (answer.status >= 200 && answer.status < 300) return new Response();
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
    },
  });
  return result;
}
