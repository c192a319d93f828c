import { None, refreshTokenGrantRequest, revocationRequest } from "oauth4webapi";
import { ConnectionError } from "../../http/errors.js";
import type { ExchangeOptions } from "../../http/exchange.js";
import type { Session } from "../session.js";
import { tokensIn, type Tokens } from "../tokens.js";
import { fetchAuthMetadata, type AuthMetadata } from "./metadata.js";
import { callOAuth } from "./transport.js";

export type OAuthSession = Session & Required<Pick<Session, "oauth">>;

export function isOAuthSession(session: Session): session is OAuthSession {
  return session.oauth !== undefined;
}

/** The metadata of the server that issued a session. Its tokens go to no other. */
export async function metadataOf({ homeserver, oauth }: OAuthSession, options: ExchangeOptions): Promise<AuthMetadata> {
  const allowHttp = [homeserver, oauth.issuer].some((url) => url.startsWith("http:"));
  const metadata = await fetchAuthMetadata(homeserver, { ...options, allowHttp, retries: 0 });
  const trimmed = (issuer: string): string => issuer.replace(/\/$/, "");
  if (metadata && trimmed(metadata.issuer) === trimmed(oauth.issuer)) return metadata;
  const now = metadata ? `now names ${metadata.issuer}` : "now has no OAuth 2.0 API";
  throw new ConnectionError(`This session was issued by ${oauth.issuer}, but ${homeserver} ${now}.`, "unreadable");
}

export async function refreshOAuth(
  session: OAuthSession,
  refreshToken: string,
  options: ExchangeOptions,
): Promise<Tokens> {
  const server = await metadataOf(session, options);
  const client = { client_id: session.oauth.clientId };
  const answer = await callOAuth(options, (transport) =>
    refreshTokenGrantRequest(server, client, None(), refreshToken, transport),
  );
  return tokensIn(answer, "The answer to a token refresh");
}

/** Revoking either token ends both. The refresh token is the one that is sure to be current. */
export async function revoke(session: OAuthSession, options: ExchangeOptions): Promise<void> {
  const server = await metadataOf(session, options);
  const { refreshToken, accessToken, oauth } = session;
  const additionalParameters = { token_type_hint: refreshToken ? "refresh_token" : "access_token" };
  await callOAuth(options, (transport) =>
    revocationRequest(server, { client_id: oauth.clientId }, None(), refreshToken ?? accessToken, {
      ...transport,
      additionalParameters,
    }),
  );
}
