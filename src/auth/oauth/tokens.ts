import { None, refreshTokenGrantRequest, revocationRequest, type AuthorizationServer } from "oauth4webapi";
import { ConnectionError, invalidAnswer } from "../../http/errors.js";
import type { ExchangeOptions } from "../../http/exchange.js";
import { at, stringAt } from "../../protocol/json.js";
import type { Session } from "../session.js";
import { tokensIn, type Tokens } from "../tokens.js";
import { cachedMetadata, isEndpoint } from "./metadata-cache.js";
import { callOAuth } from "./transport.js";

export type OAuthSession = Session & Required<Pick<Session, "oauth">>;

export function isOAuthSession(session: Session): session is OAuthSession {
  return session.oauth !== undefined;
}

/**
 * One endpoint of the server that issued a session, whose tokens go to no other. Nothing else in the metadata is checked,
 * so a flaw there cannot cost the user their session.
 */
async function serverFor(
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
  if (server && trimmed(server.issuer) === trimmed(oauth.issuer)) return server;
  const now = server ? `now names ${server.issuer}` : "now has no OAuth 2.0 API";
  throw new ConnectionError(`This session was issued by ${oauth.issuer}, but ${homeserver} ${now}.`, "unreadable");
}

export async function refreshOAuth(
  session: OAuthSession,
  refreshToken: string,
  options: ExchangeOptions,
): Promise<Tokens> {
  const server = await serverFor(session, "token_endpoint", options);
  const client = { client_id: session.oauth.clientId };
  const answer = await callOAuth(options, (transport) =>
    refreshTokenGrantRequest(server, client, None(), refreshToken, transport),
  );
  return tokensIn(answer, "The answer to a token refresh");
}

/** Revoking either token ends both. The refresh token is the one that is sure to be current. */
export async function revoke(session: OAuthSession, options: ExchangeOptions): Promise<void> {
  const server = await serverFor(session, "revocation_endpoint", options);
  const { refreshToken, accessToken, oauth } = session;
  const additionalParameters = { token_type_hint: refreshToken ? "refresh_token" : "access_token" };
  await callOAuth(options, (transport) =>
    revocationRequest(server, { client_id: oauth.clientId }, None(), refreshToken ?? accessToken, {
      ...transport,
      additionalParameters,
    }),
  );
}
