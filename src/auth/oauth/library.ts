import { allowInsecureRequests, customFetch } from "oauth4webapi";
import type { ExchangeOptions } from "../../http/exchange.js";
import { askIssuer } from "./transport.js";

/** The options to pass to one of oauth4webapi's `…Request` functions. */
interface Transport {
  readonly [allowInsecureRequests]: true;
  readonly [customFetch]: (url: string, init: RequestInit) => Promise<Response>;
}

/** `askIssuer`, for a request that oauth4webapi builds. The library's own errors quote tokens, so it reads no answer. */
export async function callOAuth(
  options: ExchangeOptions,
  build: (transport: Transport) => Promise<Response>,
): Promise<unknown> {
  let result: unknown;
  await build({
    // Which addresses may be plain http was settled when the metadata was checked.
    [allowInsecureRequests]: true,
    async [customFetch](url, init) {
      result = await askIssuer(url, init, options);
      return new Response();
    },
  });
  return result;
}
