import { ConnectionError, invalidAnswer } from "../../http/errors.js";
import type { ExchangeOptions } from "../../http/exchange.js";
import { at, stringAt } from "../../protocol/json.js";
import type { Session } from "../session.js";
import { tokensIn, type Tokens } from "../tokens.js";
import { cachedMetadata, isEndpoint } from "./metadata-cache.js";
import { askIssuer } from "./transport.js";

export type OAuthSession = Session & Required<Pick<Session, "oauth">>;

export function isOAuthSession(session: Session): session is OAuthSession {
  return session.oauth !== undefined;
}

/**
 * Posts a form to the server that issued a session, whose tokens go to no other. Nothing else in the metadata is checked,
 * so a flaw there cannot cost the user their session. Every app ships this, so it does without oauth4webapi.
 */
async function post(
  { homeserver, oauth }: OAuthSession,
  endpoint: "token_endpoint" | "revocation_endpoint",
  form: Record<string, string>,
  options: ExchangeOptions,
): Promise<unknown> {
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
  const body = new URLSearchParams({ ...form, client_id: oauth.clientId });
  return askIssuer(server.url, { method: "POST", headers: { accept: "application/json" }, body }, options);
}

export async function refreshOAuth(
  session: OAuthSession,
  refreshToken: string,
  options: ExchangeOptions,
): Promise<Tokens> {
  const form = { grant_type: "refresh_token", refresh_token: refreshToken };
  return tokensIn(await post(session, "token_endpoint", form, options), "The answer to a token refresh");
}

/** Revoking either token ends both. The refresh token is the one that is sure to be current. */
export async function revoke(session: OAuthSession, options: ExchangeOptions): Promise<void> {
  const { refreshToken, accessToken } = session;
  const form = { token: refreshToken ?? accessToken, token_type_hint: refreshToken ? "refresh_token" : "access_token" };
  await post(session, "revocation_endpoint", form, options);
}
