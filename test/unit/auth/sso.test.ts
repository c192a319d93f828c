import { beginSso, completeSso, SsoCallbackError, type SsoOptions } from "matrix-stores";
import { beginCodeGrant } from "matrix-stores/oauth";
import { createScript, offline } from "matrix-stores/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import { oauthScript } from "../../support/clients/oauth-script.js";

function ssoServer() {
  const { fetch, on, asked } = createScript();
  on(/\/versions$/, () => ({ versions: ["v1.19"] }));
  on(/^POST .*\/login$/, () => ({ user_id: "@ada:example.org", device_id: "DEVICE", access_token: "token" }));
  async function begin(options: Partial<SsoOptions> = {}) {
    const { url } = await beginSso({
      homeserver: "example.org",
      redirectUri: "https://app.example/",
      fetch,
      ...options,
    });
    return { url: new URL(url), callback: `${new URL(url).searchParams.get("redirectUrl")}&loginToken=once` };
  }
  return { on, begin, complete: (url: string) => completeSso(url, { fetch }), logins: () => asked(/^POST/) };
}

test("the redirect names the provider and the action", async () => {
  const { url } = await ssoServer().begin({ provider: "git/hub", action: "register" });
  expect(url.pathname).toBe("/_matrix/client/v3/login/sso/redirect/git%2Fhub");
  expect(url.searchParams.get("action")).toBe("register");
});

test("two attempts at once each end at their own server, with their own device", async () => {
  const { begin, complete, logins } = ssoServer();
  const [first, second] = [await begin({ deviceId: "OLD" }), await begin({ homeserver: "example.com" })];
  await complete(second.callback);
  await complete(first.callback);
  expect(logins()).toMatchObject([
    { url: { host: "example.com" } },
    { url: { host: "example.org" }, body: { type: "m.login.token", token: "once", device_id: "OLD" } },
  ]);
});

test("two calls at once redeem the token once, and a later one is refused", async () => {
  const { begin, complete, logins } = ssoServer();
  const { callback } = await begin();
  const [first, second] = await Promise.all([complete(callback), complete(callback)]);
  expect(first).toEqual(second);
  await expect(complete(callback)).rejects.toThrow(SsoCallbackError);
  expect(logins()).toHaveLength(1);
});

test("a callback that was not begun here, or long ago, sends nothing", async () => {
  const { begin, complete, logins } = ssoServer();
  const { callback } = await begin();
  for (const url of ["https://app.example/?loginToken=x", callback.replace(/ssoAttempt=\w+/, "ssoAttempt=1"), "?"]) {
    await expect(complete(url)).rejects.toThrow(SsoCallbackError);
  }
  vi.setSystemTime(Date.now() + 2 * 60 * 60_000);
  onTestFinished(() => void vi.useRealTimers());
  await expect(complete(callback)).rejects.toThrow("has expired");
  expect(logins()).toEqual([]);
});

test("a login token does not finish the attempt of a code grant", async () => {
  const { complete, logins } = ssoServer();
  const { url } = await beginCodeGrant({ ...oauthScript().options, redirectUri: "https://app.example.com/" });
  const state = new URL(url).searchParams.get("state");
  await expect(complete(`https://app.example/?ssoAttempt=${state}&loginToken=x`)).rejects.toThrow(SsoCallbackError);
  expect(logins()).toEqual([]);
});

test("the login token is not sent back over plain http", async () => {
  await expect(ssoServer().begin({ redirectUri: "http://app.example/" })).rejects.toThrow("redirectUri");
});

test("a callback that met no network can be tried again, with the wish for a refresh token", async () => {
  const { on, begin, complete, logins } = ssoServer();
  const { callback } = await begin({ requestRefreshToken: true });
  const heal = on(/^POST/, offline);
  await expect(complete(callback)).rejects.toMatchObject({ reason: "network" });
  heal();
  expect(await complete(callback)).toMatchObject({ userId: "@ada:example.org" });
  expect(logins().at(-1).body.refresh_token).toBe(true);
});
