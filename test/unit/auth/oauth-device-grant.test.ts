import { beginDeviceGrant } from "matrix-stores/oauth";
import { hang, offline } from "matrix-stores/testing";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { collect, until } from "../../support/clients/clients.js";
import { formOf, ISSUER, oauthScript, refusal, REGISTER, TOKEN, tokens } from "../../support/clients/oauth-script.js";

beforeEach(() => void vi.useFakeTimers({ toFake: ["Date", "setTimeout", "clearTimeout"] }));
afterEach(() => void vi.useRealTimers());

const offer = {
  device_code: "secret-device-code",
  user_code: "ABCD-EFGH",
  verification_uri: `${ISSUER}link`,
  verification_uri_complete: `${ISSUER}link?code=ABCD-EFGH`,
  expires_in: 60,
};
// The Matrix Authentication Service says this with a 403.
const pending = () => refusal("authorization_pending", undefined, 403);

/** The polls get `answers` in turn, and the last one from then on. `polls` has their times in seconds. */
async function begun(answers: (() => unknown)[], more = {}, signal?: AbortSignal) {
  const { script, options } = oauthScript();
  const start = Date.now();
  const seconds = () => (Date.now() - start) / 1000;
  const polls: number[] = [];
  script.on(/\/device$/, () => ({ ...offer, ...more }));
  script.on(TOKEN, () => answers[Math.min(polls.push(seconds()), answers.length) - 1]());
  const grant = await beginDeviceGrant({ ...options, signal });
  const progress = collect(grant.progress$);
  return { script, grant, polls, seconds, statuses: () => progress.map(({ status }) => status) };
}

test("a device client asks for no code grant, shows the code, and gets a session once approved", async () => {
  const { script, grant, polls, statuses } = await begun([pending, pending, () => tokens]);
  expect(grant).toMatchObject({
    userCode: "ABCD-EFGH",
    verificationUri: offer.verification_uri,
    verificationUriComplete: offer.verification_uri_complete,
    expiresAt: Date.now() + 60_000,
  });

  await vi.runAllTimersAsync();
  const session = await grant.session;

  expect(polls).toEqual([5, 10, 15]);
  expect(statuses()).toEqual(["pending", "approved"]);
  expect(session).toMatchObject({ userId: "@me:example.org", oauth: { issuer: ISSUER, clientId: "client-1" } });
  expect(script.asked(REGISTER)[0].body).toMatchObject({
    response_types: [],
    grant_types: ["urn:ietf:params:oauth:grant-type:device_code", "refresh_token"],
  });
  expect(formOf(script.asked(/\/device$/)[0]).scope).toBe(
    `urn:matrix:client:api:* urn:matrix:client:device:${session.deviceId}`,
  );
});

test("a code that stays pending is polled as interval and slow_down say, until expires_in", async () => {
  const slowDown = () => refusal("slow_down");
  const { grant, polls, seconds, statuses } = await begun([pending, slowDown, pending, slowDown, pending], {
    interval: 3,
  });
  await vi.runAllTimersAsync();
  await expect(grant.session).rejects.toMatchObject({ code: "expired_token" });
  expect(polls).toEqual([3, 6, 14, 22, 35, 48]);
  expect(seconds()).toBe(60);
  expect(statuses()).toEqual(["pending", "expired"]);
});

test("a poll that hangs does not outlast expires_in", async () => {
  const { grant, seconds } = await begun([hang], { expires_in: 12 });
  await vi.runAllTimersAsync();
  await expect(grant.session).rejects.toMatchObject({ code: "expired_token" });
  expect(seconds()).toBe(12);
});

test("polling backs off while the server is away, honours Retry-After, and then goes on", async () => {
  const busy = () => new Response("Busy", { status: 503, headers: { "retry-after": "20" } });
  const { grant, polls, statuses } = await begun([offline, busy, pending, () => tokens], { interval: 2 });
  await vi.runAllTimersAsync();
  await grant.session;
  expect(polls).toEqual([2, 6, 26, 28]);
  expect(statuses()).toEqual(["pending", "offline", "offline", "pending", "approved"]);
});

test.each([
  ["between polls", pending],
  ["during a poll", hang],
])("aborting %s ends it and leaves no timer", async (_, answer) => {
  const controller = new AbortController();
  const { grant, statuses } = await begun([answer], {}, controller.signal);
  await vi.advanceTimersByTimeAsync(6000);
  controller.abort();
  await expect(grant.session).rejects.toMatchObject({ name: "AbortError" });
  expect(statuses()).toEqual(["pending", "aborted"]);
  expect(vi.getTimerCount()).toBe(0);
});

test.each([
  ["access_denied", "denied"],
  ["expired_token", "expired"],
  ["invalid_client", "failed"],
])("%s ends it as %s, and is no unhandled rejection while nobody awaits it", async (code, status) => {
  const { grant, polls } = await begun([() => refusal(code)]);
  await vi.runAllTimersAsync();
  // Vitest fails the run on an unhandled rejection, which Node reports before the next turn.
  await until(grant.progress$, (progress) => progress.status === status);
  await new Promise(setImmediate);
  await expect(grant.session).rejects.toMatchObject({ name: "OAuthError", code });
  expect(polls).toEqual([5]);
});

test.each([{ verification_uri_complete: "javascript:void 0" }, { user_code: "\x1b[2J" }, { expires_in: undefined }])(
  "an offer with %o is not shown",
  async (fault) => {
    await expect(begun([pending], fault)).rejects.toThrow(`invalid ${Object.keys(fault)[0]}`);
  },
);

test("a server without the device grant says to use the code grant", async () => {
  const { options } = oauthScript({ device_authorization_endpoint: undefined });
  await expect(beginDeviceGrant(options)).rejects.toThrow("Use beginCodeGrant()");
});
