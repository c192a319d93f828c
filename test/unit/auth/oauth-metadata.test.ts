import { SignedOutError } from "matrix-stores";
import { accountManagementUrl, beginCodeGrant, beginDeviceGrant } from "matrix-stores/oauth";
import { failure } from "matrix-stores/testing";
import { afterEach, expect, test, vi } from "vitest";
import { newClient, session } from "../../support/clients/clients.js";
import { APP, ISSUER, metadata, METADATA, oauthScript, REGISTER } from "../../support/clients/oauth-script.js";

afterEach(() => void vi.useRealTimers());

const redirectUri = APP.uri;
const managed = {
  account_management_uri: `${ISSUER}account?theme=dark`,
  account_management_actions_supported: ["org.matrix.device_delete"],
};

test("a server without OAuth 2.0 is named, with what to use instead", async () => {
  const { script, options } = oauthScript();
  script.on(METADATA, () => failure(404, "M_UNRECOGNIZED"));
  await expect(beginDeviceGrant(options)).rejects.toThrow(/example\.org has no OAuth 2\.0.*loginWithPassword/);
});

test.each([
  [{ token_endpoint: undefined }, "invalid token_endpoint"],
  [{ token_endpoint: "http://auth.example.org/token" }, "invalid token_endpoint"],
  [{ authorization_endpoint: "javascript:void 0" }, "invalid authorization_endpoint"],
  [{ grant_types_supported: "authorization_code" }, "invalid grant_types_supported"],
  [{ code_challenge_methods_supported: ["plain"] }, "PKCE S256"],
  [{ response_modes_supported: ["query"] }, "Set responseMode to one it offers: query"],
])("metadata with %o stops the code grant before it registers", async (fault, explanation) => {
  const { script, options } = oauthScript(fault);
  await expect(beginCodeGrant({ ...options, redirectUri })).rejects.toThrow(explanation);
  expect(script.asked(REGISTER)).toEqual([]);
});

test.each<[Record<string, string>, number]>([
  [{}, 0],
  [{ "cache-control": "public, max-age=600" }, 600],
  [{ "cache-control": "max-age=600", age: "500" }, 100],
  [{ "cache-control": "no-store, max-age=600" }, 0],
  [{ date: "Mon, 01 Jan 2001 00:00:00 GMT", expires: "Mon, 01 Jan 2001 00:01:00 GMT" }, 60],
])("metadata served with %j is reused for %i s", async (headers, seconds) => {
  vi.useFakeTimers({ toFake: ["Date"] });
  const { script, options } = oauthScript();
  script.on(METADATA, () => Response.json(metadata, { headers }));
  const askedAfter = async (ms: number) => {
    vi.setSystemTime(Date.now() + ms);
    await beginCodeGrant({ ...options, redirectUri });
    return script.asked(METADATA).length;
  };
  await askedAfter(0);
  if (seconds > 0) expect(await askedAfter(seconds * 1000 - 1)).toBe(1);
  expect(await askedAfter(1)).toBe(2);
});

test.each([
  ["an OAuth", { ...session, oauth: { issuer: ISSUER, clientId: "client" } }],
  ["a legacy", session],
])("%s session gets the account management URL for the actions that are advertised", async (_, account) => {
  const client = newClient({ fetch: oauthScript(managed).script.fetch });
  await client.signIn(account);
  expect(await accountManagementUrl(client)).toBe(managed.account_management_uri);
  expect(await accountManagementUrl(client, { action: "org.matrix.device_delete", deviceId: "A&B" })).toBe(
    `${ISSUER}account?theme=dark&action=org.matrix.device_delete&device_id=A%26B`,
  );
  expect(await accountManagementUrl(client, { action: "org.matrix.profile" })).toBeUndefined();
});

test("there is no account management URL where the server has none, or no OAuth 2.0", async () => {
  const { script } = oauthScript();
  expect(await accountManagementUrl(session, { fetch: script.fetch })).toBeUndefined();
  script.on(METADATA, () => failure(404, "M_UNRECOGNIZED"));
  expect(await accountManagementUrl(session, { fetch: script.fetch })).toBeUndefined();
});

test("a client that is signed out has no account to manage", async () => {
  await expect(accountManagementUrl(newClient())).rejects.toThrow(SignedOutError);
});
