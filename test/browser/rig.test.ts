import { createHash, randomBytes } from "node:crypto";
import { expect, inject, onTestFinished, test } from "vitest";
import { launchBrowser, openPage } from "../support/browser/browser.js";
import { approveAs } from "../support/browser/oauth-pages.js";
import { startOAuthSynapse } from "../support/servers/oauth.js";
import { registerUser } from "../support/bare-api/users.js";

test.each([
  ["synapse", "org.matrix.msc4222.state_after"],
  ["synapseWithoutStateAfter", "state"],
] as const)("the shared %s answers /sync with %s", async (server, field) => {
  const { api } = await registerUser(inject(server));
  const { room_id } = await api<{ room_id: string }>("POST", "/v3/createRoom");

  const sync = await api("GET", "/v3/sync?org.matrix.msc4222.use_state_after=true");

  expect(sync).toHaveProperty(["rooms", "join", room_id, field]);
});

test("the OAuth Synapse accepts a token from its provider, until that is revoked", async () => {
  const synapse = await startOAuthSynapse();
  onTestFinished(synapse.stop);
  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  const metadata = await (await fetch(`${synapse.url}/_matrix/client/v1/auth_metadata`)).json();
  const redirect_uri = `${synapse.url}/_matrix/client/versions`;
  const registration = await fetch(metadata.registration_endpoint, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ redirect_uris: [redirect_uri], grant_types: ["authorization_code", "refresh_token"] }),
  });
  const { client_id } = await registration.json();
  const post = (url: string, form: object) =>
    fetch(url, { method: "POST", body: new URLSearchParams({ client_id, ...form }) });

  const code_verifier = randomBytes(32).toString("base64url");
  const query = new URLSearchParams({
    client_id,
    redirect_uri,
    response_type: "code",
    scope: "urn:matrix:client:api:* urn:matrix:client:device:LAPTOP",
    code_challenge: createHash("sha256").update(code_verifier).digest("base64url"),
    code_challenge_method: "S256",
  });
  const page = await openPage(browser, `${metadata.authorization_endpoint}?${query}`);
  await approveAs(page, "ada");
  await page.waitForURL((url) => url.searchParams.has("code"));
  const code = new URL(page.url()).searchParams.get("code");
  const grant = { grant_type: "authorization_code", code, code_verifier, redirect_uri };
  const tokens = await (await post(metadata.token_endpoint, grant)).json();

  const headers = { authorization: `Bearer ${tokens.access_token}` };
  const whoami = () => fetch(`${synapse.url}/_matrix/client/v3/account/whoami`, { headers });
  expect(await (await whoami()).json()).toMatchObject({ user_id: "@ada:localhost", device_id: "LAPTOP" });
  await post(metadata.revocation_endpoint, { token: tokens.refresh_token });
  expect((await whoami()).status).toBe(401);
});
