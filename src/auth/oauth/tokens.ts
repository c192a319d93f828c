import { ConnectionError, invalidAnswer } from "../../http/errors.js";
import type { ExchangeOptions } from "../../http/exchange.js";
import { at, stringAt } from "../../protocol/json.js";
import type { Session } from "../session.js";
import { cachedMetadata, isEndpoint } from "./metadata-cache.js";
import { askIssuer } from "./transport.js";

export type OAuthSession = Session & Required<Pick<Session, "oauth">>;

export function isOAuthSession(session: Session): session is OAuthSession {
  return session.oauth !== undefined;
}

/**
 * Gives a way to post a form to the server that issued a session, whose tokens go to no other. Nothing else in the
 * metadata is checked, so a flaw there cannot cost the user their session. Every app ships this, so it does without
 * oauth4webapi.
 */
async function poster(
  { homeserver, oauth }: OAuthSession,
  endpoint: "token_endpoint" | "revocation_endpoint",
  options: ExchangeOptions,
): Promise<(form: Record<string, string>) => Promise<unknown>> {
  const allowHttp = [homeserver, oauth.issuer].some((url) => url.startsWith("http:"));
  const server = await cachedMetadata(homeserver, { ...options, retries: 0 }, (answer) => {
    const url = at(answer, endpoint);
    if (!isEndpoint(url, allowHttp)) throw invalidAnswer(`The auth_metadata of ${homeserver}`, endpoint);
    return { issuer: stringAt(answer, "issuer") ?? "", url };
  });
  const trimmed = (issuer: string): string => issuer.replace(/\/$/, "");
  if (!server || trimmed(server.issuer) !== trimmed(oauth.issuer)) {
    const now = server ? `now names ${server.issuer}` : "now has no OAuth 2.0 API";
    throw new ConnectionError(`This session was issued by ${oauth.issuer}, but ${homeserver} ${now}.`, "unreadable");
  }
  return (form) => {
    const body = new URLSearchParams({ ...form, client_id: oauth.clientId });
    return askIssuer(server.url, { method: "POST", headers: { accept: "application/json" }, body }, options);
  };
}

/** Finds the token endpoint. The refresh token leaves only when the result is called. */
export async function prepareOAuthRefresh(
  session: OAuthSession,
  options: ExchangeOptions,
): Promise<(refreshToken: string) => Promise<unknown>> {
  const post = await poster(session, "token_endpoint", options);
  return (refreshToken) => post({ grant_type: "refresh_token", refresh_token: refreshToken });
}

/** Revoking either token ends both. The refresh token is the one that does not expire meanwhile. */
export async function revoke(session: OAuthSession, options: ExchangeOptions): Promise<void> {
  const { refreshToken, accessToken } = session;
  const form = { token: refreshToken ?? accessToken, token_type_hint: refreshToken ? "refresh_token" : "access_token" };
  const post = await poster(session, "revocation_endpoint", options);
  await post(form);
}
