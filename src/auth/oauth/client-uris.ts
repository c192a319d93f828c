import { isLoopback, isSafeUrl } from "../server.js";

const LOOPBACK_HOSTS = ["localhost", "127.0.0.1", "[::1]"];

/** A redirect URI as the server is told of it. */
export interface RegisteredRedirect {
  readonly uri: string;
  readonly applicationType: "web" | "native";
}

/** The app's home page, whose host all its other URIs must share. The server decides whether to allow loopback. */
export function checkClientUri(uri: string): URL {
  const url = parse("client.uri", uri);
  if (!isSafeUrl(url)) throw invalidUri("client.uri", "must be https. Give the address of the app's public home page");
  return url;
}

/** Checks the URI of the app's logo, terms or policy. */
export function checkPageUri(field: string, uri: string, home: URL): void {
  const url = parse(field, uri);
  if (url.protocol !== "https:") throw invalidUri(field, "must be https");
  checkHost(field, url, home);
}

/** Checks a redirect URI by the rules that apply to every kind of client. */
export function parseRedirectUri(uri: string): URL {
  const url = parse("redirectUri", uri);
  if (uri.includes("#")) throw invalidUri("redirectUri", "must have no fragment. Leave out the # and what follows it");
  return url;
}

/** Checks a redirect URI by the rules for its kind, which also settles what kind of client this is. */
export function registeredRedirect(uri: string, home: URL): RegisteredRedirect {
  const url = parseRedirectUri(uri);
  if (url.protocol === "https:") {
    checkHost("redirectUri", url, home);
    return { uri, applicationType: "web" };
  }
  if (url.protocol === "http:") {
    if (!LOOPBACK_HOSTS.includes(url.hostname))
      throw invalidUri("redirectUri", `must be https, unless its host is one of ${LOOPBACK_HOSTS.join(", ")}`);
    // Servers take loopback only from native clients and without a port, and then allow any port.
    url.port = "";
    return { uri: url.href, applicationType: "native" };
  }
  const scheme = home.hostname.split(".").reverse().join(".");
  if (url.protocol !== `${scheme}:` && !url.protocol.startsWith(`${scheme}.`))
    throw invalidUri("redirectUri", `must be https, or use the host of client.uri reversed, as in ${scheme}:/callback`);
  if (url.href.startsWith(`${url.protocol}//`))
    throw invalidUri("redirectUri", `must have at most one slash after its scheme, as in ${url.protocol}/callback`);
  return { uri, applicationType: "native" };
}

function checkHost(field: string, url: URL, home: URL): void {
  if (url.hostname === home.hostname || url.hostname.endsWith(`.${home.hostname}`)) return;
  const advice = isLoopback(url) ? "On loopback, use http" : `Move it, or give a client.uri on ${url.hostname}`;
  throw invalidUri(field, `must be on ${home.hostname}, the host of client.uri, or on a subdomain of it. ${advice}`);
}

function parse(field: string, uri: string): URL {
  if (!URL.canParse(uri)) throw invalidUri(field, "must be an absolute URL, such as https://app.example.org/");
  const url = new URL(uri);
  if (url.username || url.password) throw invalidUri(field, "must have no user name or password");
  return url;
}

function invalidUri(field: string, rule: string): TypeError {
  return new TypeError(`${field} ${rule}.`);
}
