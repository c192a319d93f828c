import { createHash } from "node:crypto";
import { inspect } from "node:util";
import { beginCodeGrant, completeCodeGrant, isCodeGrantCallback, type CodeGrantOptions } from "matrix-stores/oauth";
import { failure, hang, offline } from "matrix-stores/testing";
import { afterEach, describe, expect, test, vi } from "vitest";
import { APP, formOf, ISSUER, oauthScript, refusal, TOKEN, tokens } from "../../support/clients/oauth-script.js";
import { useFakeIndexedDb } from "../../support/storage/fake-indexed-db.js";

useFakeIndexedDb();

const CODE = "secret-authorisation-code";
const redirectUri = `${APP.uri}done`;

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllGlobals();
});

async function begun(more: Partial<CodeGrantOptions> = {}, overrides = {}) {
  const { script, options } = oauthScript(overrides);
  const { url } = await beginCodeGrant({ ...options, redirectUri, ...more });
  const query = Object.fromEntries(new URL(url).searchParams);
  const callback = (answer: Record<string, string> = { code: CODE }, separator = "#") =>
    redirectUri + separator + new URLSearchParams({ state: query.state, ...answer });
  return { script, url, query, callback };
}

/** The module as a new page, another tab or a restarted worker has it: with nothing in memory. */
function anotherRealm() {
  vi.resetModules();
  return import("matrix-stores/oauth");
}

test("the request has the Matrix scopes, and the code is redeemed with the verifier of its challenge", async () => {
  const { script, url, query, callback } = await begun();
  const session = await completeCodeGrant(callback());

  const form = formOf(script.asked(TOKEN)[0]);
  expect(url).not.toContain(form.code_verifier);
  expect(query).toEqual({
    response_type: "code",
    response_mode: "fragment",
    client_id: "client-1",
    redirect_uri: redirectUri,
    scope: `urn:matrix:client:api:* urn:matrix:client:device:${session.deviceId}`,
    state: expect.stringMatching(/^.{32,}$/),
    code_challenge: createHash("sha256").update(form.code_verifier).digest("base64url"),
    code_challenge_method: "S256",
  });
  expect(form).toMatchObject({ grant_type: "authorization_code", code: CODE, redirect_uri: redirectUri });
  expect(session).toEqual({
    homeserver: "https://example.org",
    userId: "@me:example.org",
    deviceId: expect.stringMatching(/^\w{10,}$/),
    accessToken: tokens.access_token,
    refreshToken: tokens.refresh_token,
    expiresAt: expect.closeTo(Date.now() + 300_000, -4),
    oauth: { issuer: ISSUER, clientId: "client-1" },
  });
});

test("a loopback listener is answered in the query, and signs back in to the device it names", async () => {
  const { query, callback } = await begun({ redirectUri: "http://127.0.0.1:4000/", deviceId: "LAPTOP" });
  expect(query).toMatchObject({ response_mode: "query", scope: expect.stringMatching(/:device:LAPTOP$/) });
  expect(await completeCodeGrant(callback({ code: CODE }, "?"))).toMatchObject({ deviceId: "LAPTOP" });
});

test("sign-up is asked for only where the server offers it", async () => {
  expect((await begun({ prompt: "create" }, { prompt_values_supported: ["create"] })).query.prompt).toBe("create");
  await expect(begun({ prompt: "create" })).rejects.toThrow("does not offer prompt=create");
});

test("an ordinary address is no callback", async () => {
  expect(isCodeGrantCallback((await begun()).callback())).toBe(true);
  for (const href of [`${APP.uri}?state=ohio#room`, "done?code=1&state=2"]) {
    expect(isCodeGrantCallback(href)).toBe(false);
    await expect(completeCodeGrant(href)).rejects.toMatchObject({ code: "invalid_callback" });
  }
});

describe.each([
  ["with IndexedDB", indexedDB],
  ["with no storage", undefined],
])("%s", (_, factory) => {
  const begin: typeof begun = (...args) => (vi.stubGlobal("indexedDB", factory), begun(...args));

  test("two attempts at once complete in either order", async () => {
    const [first, second] = await Promise.all([begin({ deviceId: "FIRST" }), begin({ deviceId: "SECOND" })]);
    expect((await completeCodeGrant(second.callback())).deviceId).toBe("SECOND");
    expect((await completeCodeGrant(first.callback())).deviceId).toBe("FIRST");
  });

  test("a wrong state makes no token request, and leaves the real attempt alone", async () => {
    const { script, callback } = await begin();
    const wrong = callback({ code: CODE, state: "made-up" });
    await expect(completeCodeGrant(wrong, { fetch: script.fetch })).rejects.toMatchObject({ code: "invalid_state" });
    expect(script.asked(TOKEN)).toEqual([]);
    await expect(completeCodeGrant(callback())).resolves.toHaveProperty("accessToken");
  });

  test("calls that overlap redeem the code once, and a later one finds the state used", async () => {
    const { script, callback } = await begin();
    const [first, second] = await Promise.all([completeCodeGrant(callback()), completeCodeGrant(callback())]);
    expect(second).toEqual(first);
    await expect(completeCodeGrant(callback(), { fetch: script.fetch })).rejects.toThrow("used already");
    expect(script.asked(TOKEN)).toHaveLength(1);
  });

  test("an attempt expires after an hour", async () => {
    vi.useFakeTimers({ toFake: ["Date"] });
    const { script, callback } = await begin();
    vi.setSystemTime(Date.now() + 60 * 60_000);
    await expect(completeCodeGrant(callback(), { fetch: script.fetch })).rejects.toThrow("has expired");
    expect(script.asked(TOKEN)).toEqual([]);
  });

  test("a callback that met no network can be tried again", async () => {
    const { script, callback } = await begin();
    const reconnect = script.on(TOKEN, offline);
    await expect(completeCodeGrant(callback())).rejects.toMatchObject({ name: "ConnectionError" });
    reconnect();
    await expect(completeCodeGrant(callback())).resolves.toHaveProperty("accessToken");
  });
});

test("of two other tabs that open the callback, one gets the session, and the first tab then gets none", async () => {
  const { script, callback } = await begun();
  const tabs = [await anotherRealm(), await anotherRealm()];
  const results = await Promise.allSettled(tabs.map((tab) => tab.completeCodeGrant(callback(), script)));
  expect(results.map(({ status }) => status).sort()).toEqual(["fulfilled", "rejected"]);
  await expect(completeCodeGrant(callback())).rejects.toMatchObject({ code: "invalid_state" });
  expect(script.asked(TOKEN)).toHaveLength(1);
});

test("an effect that is aborted and run again at once, as in StrictMode, still signs in", async () => {
  const { script, callback } = await begun();
  const effect = new AbortController();
  const first = completeCodeGrant(callback(), { signal: effect.signal });
  effect.abort();
  const second = completeCodeGrant(callback());
  await expect(first).rejects.toMatchObject({ name: "AbortError" });
  await expect(second).resolves.toHaveProperty("accessToken");
  expect(script.asked(TOKEN)).toHaveLength(1);
});

test("aborting the only caller cancels the token request, and the next starts afresh", async () => {
  const { script, callback } = await begun();
  const recover = script.on(TOKEN, hang);
  const caller = new AbortController();
  const completing = completeCodeGrant(callback(), { signal: caller.signal });
  const request = await script.nth(TOKEN);
  caller.abort();
  await expect(completing).rejects.toMatchObject({ name: "AbortError" });
  expect(request.signal.aborted).toBe(true);
  recover();
  await expect(completeCodeGrant(callback())).resolves.toHaveProperty("accessToken");
});

test.each<[Record<string, string>, string, string]>([
  [{ error: "access_denied", error_description: "Not today" }, "access_denied", "declined (access_denied: Not today)"],
  [{ error: "server_error", code: CODE, iss: ISSUER }, "server_error", "failed (server_error)"],
  [{ code: CODE, iss: "https://other.example.net/" }, "invalid_issuer", `does not name ${ISSUER}`],
  [{ code: CODE }, "invalid_issuer", `does not name ${ISSUER}`],
])("the callback %j is a clear error and makes no token request", async (answer, code, text) => {
  const { script, callback } = await begun({}, { authorization_response_iss_parameter_supported: true });
  const error = await completeCodeGrant(callback(answer)).catch((thrown) => thrown);
  expect(error).toMatchObject({ name: "OAuthError", code, message: expect.stringContaining(text) });
  expect(inspect(error)).not.toContain(CODE);
  expect(script.asked(TOKEN)).toEqual([]);
});

test("a refusal that quotes the code and the verifier is passed on without them", async () => {
  const { script, callback } = await begun();
  script.on(TOKEN, ({ body }) => refusal("invalid_grant", `Could not use ${body}`));
  const error = await completeCodeGrant(callback()).catch((thrown) => thrown);
  expect(error.code).toBe("invalid_grant");
  for (const secret of [CODE, formOf(script.asked(TOKEN)[0]).code_verifier])
    expect(inspect(error)).not.toContain(secret);
});

test("tokens that the homeserver will not take are revoked", async () => {
  const { script, callback } = await begun();
  script.on(/\/whoami$/, () => failure(401, "M_UNKNOWN_TOKEN"));
  await expect(completeCodeGrant(callback())).rejects.toMatchObject({ errcode: "M_UNKNOWN_TOKEN" });
  expect(formOf(script.asked(/\/revoke$/)[0]).token).toBe(tokens.refresh_token);
});
