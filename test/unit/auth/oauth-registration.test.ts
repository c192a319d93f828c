import { beginCodeGrant, OAuthError, type CodeGrantOptions } from "matrix-stores/oauth";
import { expect, test } from "vitest";
import { APP, oauthScript, refusal, REGISTER } from "../../support/clients/oauth-script.js";

function registering(more: Partial<CodeGrantOptions> = {}, overrides = {}) {
  const { script, options } = oauthScript(overrides);
  const begin = () => beginCodeGrant({ ...options, redirectUri: `${APP.uri}done`, ...more });
  return { script, begin, sent: () => script.asked(REGISTER)[0]?.body };
}

test("an app registers as a public client, with its translations", async () => {
  const localized = { de: { name: "Test-App", tosUri: `${APP.uri}agb` } };
  const { begin, sent } = registering({
    client: { ...APP, logoUri: `${APP.uri}logo.png`, tosUri: `${APP.uri}terms`, localized },
  });
  await begin();
  expect(sent()).toEqual({
    client_name: "Test app",
    "client_name#de": "Test-App",
    "tos_uri#de": `${APP.uri}agb`,
    client_uri: APP.uri,
    logo_uri: `${APP.uri}logo.png`,
    tos_uri: `${APP.uri}terms`,
    application_type: "web",
    redirect_uris: [`${APP.uri}done`],
    token_endpoint_auth_method: "none",
    grant_types: ["authorization_code", "refresh_token"],
    response_types: ["code"],
  });
});

test("each flow registers anew", async () => {
  const { begin } = registering();
  expect((await begin()).url).toContain("client_id=client-1");
  expect((await begin()).url).toContain("client_id=client-2");
});

test("a fixed client ID needs no registration endpoint, and a description does", async () => {
  const closed = { registration_endpoint: undefined };
  expect((await registering({ client: { id: "fixed" } }, closed).begin()).url).toContain("client_id=fixed");
  await expect(registering({}, closed).begin()).rejects.toThrow("pass client: { id }");
});

test.each([
  ["https://app.example.com:8443/?from=matrix", "web", undefined],
  ["https://beta.app.example.com/done", "web", undefined],
  ["com.example.app:/done", "native", undefined],
  ["com.example.app.beta:done", "native", undefined],
  ["http://localhost:5173/done", "native", "http://localhost/done"],
  ["http://127.0.0.1:5173/", "native", "http://127.0.0.1/"],
  ["http://[::1]:5173/done", "native", "http://[::1]/done"],
])("the redirect URI %s registers as %s", async (redirectUri, application_type, registered) => {
  const { begin, sent } = registering({ redirectUri });
  const { url } = await begin();
  expect(sent()).toMatchObject({ application_type, redirect_uris: [registered ?? redirectUri] });
  expect(new URL(url).searchParams.get("redirect_uri")).toBe(redirectUri);
});

test.each<[Partial<CodeGrantOptions>, string]>([
  [{ redirectUri: "/done" }, "redirectUri must be an absolute URL"],
  [{ redirectUri: `${APP.uri}#` }, "redirectUri must have no fragment"],
  [{ redirectUri: `${APP.uri}#/done`, client: { id: "fixed" } }, "redirectUri must have no fragment"],
  [{ redirectUri: "https://ada:pw@app.example.com/" }, "no user name or password"],
  [{ redirectUri: "http://app.example.com/" }, "redirectUri must be https, unless"],
  [{ redirectUri: "https://example.com/" }, "must be on app.example.com"],
  [{ redirectUri: "https://myapp.example.com/" }, "must be on app.example.com"],
  [{ redirectUri: "https://localhost/" }, "On loopback, use http"],
  [{ redirectUri: "app:/done" }, "as in com.example.app:/callback"],
  [{ redirectUri: "com.example.apple:/done" }, "as in com.example.app:/callback"],
  [{ redirectUri: "com.example.app://done" }, "at most one slash"],
  [{ redirectUri: "http://localhost/", client: { ...APP, applicationType: "web" } }, "https for a web client"],
  [{ client: { ...APP, uri: "http://app.example.com/" } }, "client.uri must be https"],
  [{ client: { ...APP, logoUri: "https://cdn.example.net/a.png" } }, "client.logoUri must be on app.example.com"],
  [{ client: { ...APP, localized: { de: { tosUri: "http://app.example.com/" } } } }, "client.localized.de.tosUri"],
  [{ client: { ...APP, localized: { de: { tosUri: `${APP.uri}agb` } } } }, "de.tosUri needs client.tosUri"],
  [{ client: { ...APP, localized: { de: { logoUri: `${APP.uri}de.png` } } } }, "de.logoUri needs client.logoUri"],
  [{ client: { ...APP, localized: { de_AT: { name: "Test-App" } } } }, "no language tag"],
  [{ deviceId: "TWO WORDS" }, "deviceId must be"],
])("%j is explained before any request", async (options, explanation) => {
  const { script, begin } = registering(options);
  await expect(begin()).rejects.toThrow(explanation);
  expect(script.asked(/./)).toEqual([]);
});

test.each([
  ["invalid_redirect_uri", "not allowed here", "Check redirectUri"],
  ["invalid_client_metadata", "logo_uri is not on the host of client_uri", "Check client.logoUri"],
  ["invalid_client_metadata", "denied by policy", "Check client.uri"],
  ["access_denied", "closed to new apps", "Ask its operator"],
])("a registration refused with %s (%s) carries both and says: %s", async (code, description, advice) => {
  const { script, begin } = registering();
  script.on(REGISTER, () => refusal(code, description));
  const error = await begin().catch((thrown) => thrown);
  expect(error).toBeInstanceOf(OAuthError);
  expect(error).toMatchObject({ code, description });
  expect(error.message).toContain(`(${code}: ${description}). ${advice}`);
});
