import { None, refreshTokenGrantRequest, revocationRequest, type AuthorizationServer } from "oauth4webapi";
import { ConnectionError, invalidAnswer } from "../../http/errors.js";
import type { ExchangeOptions } from "../../http/exchange.js";
import { at, stringAt } from "../../protocol/json.js";
import type { Session } from "../session.js";
import { cachedMetadata, isEndpoint } from "./metadata-cache.js";
import { callOAuth } from "./transport.js";

export type OAuthSession = Session & Required<Pick<Session, "oauth">>;

export function isOAuthSession(session: Session): session is OAuthSession {
  return session.oauth !== undefined;
}

/**
 * Finds one endpoint of the server that issued a session, since its tokens must go to no other. Nothing else in the
 * metadata is checked, so a flaw there cannot cost the user their session.
 */
async function findIssuer(
  { homeserver, oauth }: OAuthSession,
  endpoint: "token_endpoint" | "revocation_endpoint",
  options: ExchangeOptions,
): Promise<AuthorizationServer> {
  const allowHttp = [homeserver, oauth.issuer].some((url) => url.startsWith("http:"));
  const server = await cachedMetadata(homeserver, { ...options, retries: 0 }, (answer) => {
    const url = at(answer, endpoint);
    if (!isEndpoint(url, allowHttp)) throw invalidAnswer(`The auth_metadata of ${homeserver}`, endpoint);
    return { issuer: stringAt(answer, "issuer") ?? "", [endpoint]: url };
  });
  const trimmed = (issuer: string): string => issuer.replace(/\/$/, "");
  if (!server || trimmed(server.issuer) !== trimmed(oauth.issuer)) {
    const now = server ? `now names ${server.issuer}` : "now has no OAuth 2.0 API";
    throw new ConnectionError(`This session was issued by ${oauth.issuer}, but ${homeserver} ${now}.`, "unreadable");
  }
  return server;
}

/** Finds the token endpoint. The refresh token is sent only when the returned function is called. */
export async function prepareOAuthRefresh(
  session: OAuthSession,
  options: ExchangeOptions,
): Promise<(refreshToken: string) => Promise<unknown>> {
  const server = await findIssuer(session, "token_endpoint", options);
  const client = { client_id: session.oauth.clientId };
  return (refreshToken) =>
    callOAuth(options, (transport) => refreshTokenGrantRequest(server, client, None(), refreshToken, transport));
}

/** Revoking either token ends both. The refresh token is preferred, since the access token may have expired. */
export async function revoke(session: OAuthSession, options: ExchangeOptions): Promise<void> {
  const { refreshToken, accessToken } = session;
  const server = await findIssuer(session, "revocation_endpoint", options);
  const client = { client_id: session.oauth.clientId };
  const additionalParameters = { token_type_hint: refreshToken ? "refresh_token" : "access_token" };
  await callOAuth(options, (transport) =>
    revocationRequest(server, client, None(), refreshToken || accessToken, { ...transport, additionalParameters }),
  );
}
