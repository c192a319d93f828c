import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import Provider, { type KoaContextWithOIDC } from "oidc-provider";
import { findSynapse } from "./find-synapse.js";
import { freePort } from "./ports.js";
import { startSynapse, type Synapse } from "./synapse.js";
import { userOf, type User } from "../bare-api/users.js";

export interface OAuthSynapse extends Synapse {
  issuer: string;
  /** Makes an account with a token that never expires. The provider's pages sign in to it by name. */
  addUser: (name: string, password?: string, moreScope?: string) => Promise<User>;
}

/** An introspection answer for each token that `addUser` made. */
type StandingTokens = Map<string, { scope: string; username: string }>;
type TellSynapse = (action: string, body: object) => Promise<void>;

const API_SCOPE = "urn:matrix:client:api:*";
const DEVICE_SCOPE = "urn:matrix:client:device:";

/**
 * Starts Synapse with authentication delegated to `oidc-provider`, which stands where the Matrix Authentication
 * Service would. Any user name and password sign in on its development pages.
 */
export async function startOAuthSynapse({
  accessTokenSeconds = 300,
  spendsRefreshTokens = true,
} = {}): Promise<OAuthSynapse> {
  // A download between choosing Synapse's port and binding it would give others time to take the port.
  await findSynapse();
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const issuer = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const synapsePort = await freePort();
  const homeserver = `http://127.0.0.1:${synapsePort}`;
  const secret = randomBytes(16).toString("hex");

  const provider = createProvider(issuer, homeserver, accessTokenSeconds, spendsRefreshTokens);
  const standing: StandingTokens = new Map();
  const tellSynapse = provisioningOf(homeserver, secret);
  letPagesRegister(provider);
  answerIntrospection(provider, standing);
  mirrorDevices(provider, tellSynapse);
  const addUser: OAuthSynapse["addUser"] = async (name, password = "anything", moreScope = "") => {
    const [accessToken, deviceId] = [randomBytes(16).toString("hex"), "STANDING"];
    standing.set(accessToken, { scope: `${API_SCOPE} ${DEVICE_SCOPE}${deviceId} ${moreScope}`.trim(), username: name });
    await tellSynapse("provision_user", { localpart: name });
    await tellSynapse("upsert_device", { localpart: name, device_id: deviceId });
    return userOf({ homeserver, userId: `@${name}:localhost`, deviceId, accessToken }, name, password);
  };
  const handle = provider.callback();
  server.on("request", (request, response) => {
    // The development pages import a web font, and nothing here should leave the machine.
    response.setHeader("content-security-policy", "style-src 'unsafe-inline'");
    void handle(request, response);
  });
  const stopProvider = async (): Promise<void> => {
    const closed = new Promise((resolve) => server.close(resolve));
    server.closeAllConnections();
    await closed;
  };

  try {
    const synapse = await startSynapse(
      { enable_registration: false, matrix_authentication_service: { enabled: true, endpoint: issuer, secret } },
      synapsePort,
    );
    return { ...synapse, issuer, addUser, stop: () => synapse.stop().finally(stopProvider) };
  } catch (error) {
    await stopProvider();
    throw error;
  }
}

function createProvider(
  issuer: string,
  homeserver: string,
  accessTokenSeconds: number,
  rotateRefreshToken: boolean,
): Provider {
  return new Provider(issuer, {
    clientBasedCORS: () => true,
    clientDefaults: { token_endpoint_auth_method: "none", id_token_signed_response_alg: "RS256" },
    discovery: {
      account_management_uri: `${issuer}/account`,
      account_management_actions_supported: ["org.matrix.device_delete"],
    },
    findAccount: (_ctx, accountId) => ({ accountId, claims: () => ({ sub: accountId }) }),
    issueRefreshToken: () => true,
    rotateRefreshToken,
    expiresWithSession: () => false,
    ttl: { AccessToken: accessTokenSeconds },
    features: {
      registration: { enabled: true },
      revocation: { enabled: true },
      deviceFlow: { enabled: true },
      // Matrix scopes carry a device ID, so they cannot be listed up front: a default resource accepts them.
      resourceIndicators: {
        enabled: true,
        defaultResource: () => homeserver,
        useGrantedResource: () => true,
        getResourceServerInfo: (ctx) => ({ scope: requestedScope(ctx), accessTokenFormat: "opaque" }),
      },
    },
  });
}

function requestedScope({ oidc: { params, entities } }: KoaContextWithOIDC): string {
  const grant = entities.AuthorizationCode ?? entities.RefreshToken ?? entities.DeviceCode;
  const scope = params?.scope ?? grant?.scope ?? entities.DeviceCode?.params?.scope;
  return typeof scope === "string" ? scope : API_SCOPE;
}

/** Matrix apps register from the browser, and this is the one endpoint where the provider sends no CORS headers. */
function letPagesRegister(provider: Provider): void {
  provider.use(async (ctx, next) => {
    if (ctx.path !== "/reg") return void (await next());
    ctx.set({ "access-control-allow-origin": "*", "access-control-allow-headers": "content-type" });
    if (ctx.method === "OPTIONS") ctx.status = 204;
    else await next();
  });
}

/** Synapse checks tokens at the Matrix Authentication Service's path, and expects a `username`. */
function answerIntrospection(provider: Provider, standing: StandingTokens): void {
  provider.use(async (ctx, next) => {
    if (ctx.path !== "/oauth2/introspect") return void (await next());
    const value = new URLSearchParams(await text(ctx.req)).get("token") ?? "";
    if (standing.has(value)) return void (ctx.body = { active: true, ...standing.get(value) });
    const token = await provider.AccessToken.find(value);
    ctx.body =
      token && !token.isExpired
        ? { active: true, scope: token.scope, username: token.accountId, expires_in: token.remainingTTL }
        : { active: false };
  });
}

function provisioningOf(homeserver: string, secret: string): TellSynapse {
  return async (action, body) => {
    const reply = await fetch(`${homeserver}/_synapse/mas/${action}`, {
      method: "POST",
      headers: { authorization: `Bearer ${secret}` },
      body: JSON.stringify(body),
    });
    if (!reply.ok) throw new Error(`${action}: ${reply.status} ${await reply.text()}`);
  };
}

/** Synapse knows only the users and devices that its authentication service tells it about. */
function mirrorDevices(provider: Provider, tellSynapse: TellSynapse): void {
  provider.use(async (ctx, next) => {
    await next();
    const { oidc } = ctx as Partial<KoaContextWithOIDC>;
    const token = oidc?.entities.AccessToken ?? oidc?.entities.RefreshToken;
    if (ctx.status !== 200 || !token) return;
    if (oidc?.route === "token") {
      await tellSynapse("provision_user", { localpart: token.accountId });
      await tellSynapse("upsert_device", deviceOf(token));
    }
    // Synapse caches introspection for two minutes; deleting the device is what ends a session at once.
    if (oidc?.route === "revocation") await tellSynapse("delete_device", deviceOf(token));
  });
}

function deviceOf(token: { accountId: string; scope?: string }): { localpart: string; device_id: string } {
  const scope = token.scope?.split(" ").find((each) => each.startsWith(DEVICE_SCOPE));
  if (!scope) throw new Error(`The token has no ${DEVICE_SCOPE} scope, only: ${token.scope}`);
  return { localpart: token.accountId, device_id: scope.slice(DEVICE_SCOPE.length) };
}
