import { getVersions, getWellknown } from "../api/index.js";
import { ConnectionError, MatrixError, toError } from "../http/errors.js";
import { send } from "../http/send.js";
import type { Call } from "../protocol/call.js";
import { stringAt, stringsAt } from "../protocol/json.js";
import { baseOf, DiscoveryError, parseAddress, webUrl } from "./address.js";
import { isSafeUrl, type ServerOptions } from "./server.js";

export interface Located {
  readonly homeserver: string;
  /** The file that named it, if one did. */
  readonly wellKnown?: unknown;
  /** Missing if the homeserver has not been asked. */
  readonly versions?: readonly string[];
}

const PATIENCE_MS = 10_000;

/** The base URL for a server name, a URL or a user ID, as people type them. */
export async function resolveHomeserver(input: string, options: ServerOptions): Promise<string> {
  return (await locate(input, options)).homeserver;
}

export async function locate(input: string, options: ServerOptions): Promise<Located> {
  const { base, origin, isUrl } = parseAddress(input, options.allowHttp);
  // A path picks one homeserver on a host, whose .well-known may speak for another.
  if (isUrl && base !== origin && (await isHomeserver(base, options))) return { homeserver: base };
  try {
    return (await followWellKnown(origin, options)) ?? { homeserver: base };
  } catch (error) {
    // To a browser, a 404 without CORS headers looks just like no answer.
    const { cause } = toError(error);
    const isSilent = cause instanceof ConnectionError && cause.reason !== "unreadable";
    if ((isUrl || isSilent) && (await isHomeserver(base, options))) return { homeserver: base };
    options.signal?.throwIfAborted();
    throw error;
  }
}

/** `undefined` is the spec's IGNORE. */
async function followWellKnown(origin: string, options: ServerOptions): Promise<Located | undefined> {
  const file = `${origin}/.well-known/matrix/client`;
  const prompt = (fault: string, cause?: unknown): DiscoveryError =>
    new DiscoveryError(`${file} ${fault}. Check the name, or enter the homeserver's URL.`, "FAIL_PROMPT", { cause });
  let wellKnown: unknown;
  try {
    wellKnown = await probe(origin, getWellknown(), options);
  } catch (error) {
    if (error instanceof MatrixError && error.status === 404) return undefined;
    throw prompt("could not be read", error);
  }
  const named = stringAt(wellKnown, "m.homeserver", "base_url");
  if (!named) throw prompt("names no homeserver");
  const url = webUrl(named);
  if (!url || !isSafeUrl(url, options.allowHttp)) {
    throw new DiscoveryError(`${file} names no https URL. Tell the server's administrator.`, "FAIL_ERROR");
  }
  const homeserver = baseOf(url);
  return { homeserver, wellKnown, versions: await versionsOf(homeserver, options) };
}

export async function versionsOf(homeserver: string, options: ServerOptions): Promise<readonly string[]> {
  let reason = "It lists no versions.";
  try {
    const versions = stringsAt(await probe(homeserver, getVersions(), options), "versions");
    if (versions.length > 0) return versions;
  } catch (error) {
    options.signal?.throwIfAborted();
    reason = toError(error).message;
  }
  throw new DiscoveryError(`${homeserver} is down, or is not a Matrix homeserver. ${reason}`, "FAIL_ERROR");
}

export function isHomeserver(base: string, options: ServerOptions): Promise<boolean> {
  return versionsOf(base, options).then(Boolean, () => false);
}

/** One try and a short wait, since someone is looking at a sign-in form. */
export function probe(base: string, call: Call<unknown>, { fetch, signal }: ServerOptions): Promise<unknown> {
  return send(base, call, { fetch, signal, retries: 0, timeout: PATIENCE_MS });
}
