import { getVersions, getWellknown } from "../api/index.js";
import { ConnectionError, MatrixError, toError } from "../http/errors.js";
import { send } from "../http/send.js";
import type { Call } from "../protocol/call.js";
import { stringAt, stringsAt } from "../protocol/json.js";
import { baseOf, DiscoveryError, parseAddress, webUrl } from "./address.js";
import { isSafeUrl, type ServerOptions } from "./server.js";

export interface Located {
  readonly homeserver: string;
  /** The content of the `.well-known` file that named the homeserver, if one did. */
  readonly wellKnown?: unknown;
  /** Missing if the homeserver has not been asked. */
  readonly versions?: readonly string[];
}

const TIMEOUT_MS = 10_000;

/** The base URL for a server name, a URL or a user ID, as people type them. It is checked to be a homeserver. */
export async function resolveHomeserver(input: string, options: ServerOptions): Promise<string> {
  const { homeserver, versions } = await locate(input, options);
  if (!versions) await versionsOf(homeserver, options);
  return homeserver;
}

/** Finds the homeserver. A result without `versions` is a guess: send it no secret until it has answered as one. */
export async function locate(input: string, options: ServerOptions): Promise<Located> {
  const { base, origin, isUrl } = parseAddress(input, options.allowHttp);
  const atBase = (): Promise<Located | undefined> =>
    versionsOf(base, options).then(
      (versions) => ({ homeserver: base, versions }),
      () => undefined,
    );
  // A path picks one homeserver on a host, whose .well-known may name another.
  const atPath = isUrl && base !== origin && (await atBase());
  if (atPath) return atPath;
  try {
    return (await followWellKnown(origin, options)) ?? { homeserver: base };
  } catch (error) {
    // To a browser, a 404 without CORS headers looks just like no answer.
    const { cause } = toError(error);
    const isSilent = cause instanceof ConnectionError && cause.reason !== "unreadable";
    const found = (isUrl || isSilent) && (await atBase());
    if (found) return found;
    options.signal?.throwIfAborted();
    throw error;
  }
}

/** Resolves with `undefined` if there is no such file, which the spec calls IGNORE. */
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
  let reason = "It lists no version of Matrix.";
  let redirect: string | undefined;
  const { fetch: ask = fetch } = options;
  // A host that redirects to a homeserver is not accepted as one, since it would see the passwords posted to it.
  const rejectingRedirects: typeof fetch = async (input, init) => {
    const response = await ask(input, init);
    const origin = response.redirected ? new URL(response.url).origin : undefined;
    if (origin === undefined || origin === new URL(homeserver).origin) return response;
    void response.body?.cancel();
    throw new Error((redirect = `It redirects to ${origin}. If that is the homeserver, enter it.`));
  };
  try {
    const versions = stringsAt(
      await probe(homeserver, getVersions(), { ...options, fetch: rejectingRedirects }),
      "versions",
    );
    if (versions.some((version) => /^[rv]\d+\.\d/.test(version))) return versions;
  } catch (error) {
    options.signal?.throwIfAborted();
    reason = redirect ?? toError(error).message;
  }
  throw new DiscoveryError(`${homeserver} is down, or is not a Matrix homeserver. ${reason}`, "FAIL_ERROR");
}

/** Makes a call with no retry and a short timeout, since the user is waiting at a sign-in form. */
export function probe(
  base: string,
  call: Call<unknown>,
  { fetch, signal }: ServerOptions,
  accessToken?: string,
): Promise<unknown> {
  return send(base, call, { fetch, signal, accessToken, retries: 0, timeout: TIMEOUT_MS });
}
