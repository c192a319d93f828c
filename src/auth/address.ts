import { parseLink } from "../protocol/links.js";
import { isLoopback, isSafeUrl } from "./server.js";

/** No homeserver could be found from what the user typed. */
export class DiscoveryError extends Error {
  override readonly name = "DiscoveryError";

  constructor(
    message: string,
    /** `FAIL_PROMPT`: ask the user for the homeserver's URL. `FAIL_ERROR`: the address is known, but is of no use. */
    readonly outcome: "FAIL_PROMPT" | "FAIL_ERROR",
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** What a typed server name, URL or user ID says about where to look. */
export interface Address {
  /** The base URL, if the address turns out to be the homeserver itself. */
  readonly base: string;
  /** The origin that serves `.well-known`. */
  readonly origin: string;
  readonly isUrl: boolean;
}

export function parseAddress(input: string, allowHttp?: boolean): Address {
  const text = (linkedUser(input) ?? input.trim()).replace(/^@[^:]*:?/, "");
  const isUrl = text.includes("://");
  const url = webUrl(isUrl ? text : `https://${text}`);
  // The input is not quoted: people do paste a password into the wrong field.
  if (!url || url.hostname === "matrix.to" || parseLink(text)) {
    throw new DiscoveryError("Enter a server name such as example.org, its URL, or a user ID.", "FAIL_PROMPT");
  }
  const isLocal = isLoopback(url);
  // A server on this machine seldom has a certificate, except on the port that is meant for TLS.
  if (!isUrl && isLocal && url.port && url.port !== "8448") url.protocol = "http:";
  if (!isSafeUrl(url, allowHttp)) {
    throw new DiscoveryError(`${url.origin} is not encrypted. Use https, or pass allowHttp.`, "FAIL_PROMPT");
  }
  // The spec drops a server name's port, but on loopback each port is a server of its own.
  return { base: baseOf(url), origin: isUrl || isLocal ? url.origin : `https://${url.hostname}`, isUrl };
}

/** The user ID in a `matrix.to` link, with or without its scheme, or in a `matrix:` URI. */
export function linkedUser(input: string): string | undefined {
  const id = parseLink(input.trim().replace(/^matrix\.to\b/i, "https://$&"))?.id;
  return id?.startsWith("@") ? id : undefined;
}

/** `undefined` unless it is an http or https URL with no credentials in it. */
export function webUrl(text: string | undefined): URL | undefined {
  const url = text !== undefined && URL.canParse(text) ? new URL(text) : undefined;
  return url && /^https?:$/.test(url.protocol) && !url.username && !url.password ? url : undefined;
}

export function baseOf({ origin, pathname }: URL): string {
  return origin + pathname.replace(/\/+$/, "");
}
