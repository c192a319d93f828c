import { createScript, type Asked } from "matrix-stores/testing";

export const ISSUER = "https://auth.example.org/";
export const APP = { name: "Test app", uri: "https://app.example.com/" };
export const REGISTER = /^POST \/register$/;
export const TOKEN = /^POST \/token$/;
export const METADATA = /auth_metadata$/;

export const metadata = {
  issuer: ISSUER,
  authorization_endpoint: `${ISSUER}authorize`,
  token_endpoint: `${ISSUER}token`,
  revocation_endpoint: `${ISSUER}revoke`,
  registration_endpoint: `${ISSUER}register`,
  device_authorization_endpoint: `${ISSUER}device`,
  response_types_supported: ["code"],
  grant_types_supported: ["authorization_code", "refresh_token", "urn:ietf:params:oauth:grant-type:device_code"],
  response_modes_supported: ["query", "fragment"],
  code_challenge_methods_supported: ["S256"],
};
export const tokens = { access_token: "secret-access-token", refresh_token: "secret-refresh-token", expires_in: 300 };

export const refusal = (error: string, error_description?: string, status = 400) =>
  Response.json({ error, error_description }, { status });
export const formOf = (asked: Asked | undefined) => Object.fromEntries(new URLSearchParams(String(asked?.body)));

/** A scripted homeserver whose authorisation server grants whatever it is asked. `options` begins a grant there. */
export function oauthScript(overrides: object = {}) {
  const script = createScript();
  script.on(METADATA, () => ({ ...metadata, ...overrides }));
  script.on(REGISTER, () => Response.json({ client_id: `client-${script.asked(REGISTER).length}` }, { status: 201 }));
  script.on(TOKEN, () => tokens);
  script.on(/\/whoami$/, () => ({ user_id: "@me:example.org" }));
  return { script, options: { homeserver: "example.org", client: APP, fetch: script.fetch } };
}
