import { inspect } from "node:util";
import {
  CapabilityError,
  changePassword,
  deactivateAccount,
  deleteDevices,
  register,
  requestWithAuth,
  SignedOutError,
  type AuthChallenge,
  type Session,
} from "matrix-stores";
import { uploadCrossSigningKeys } from "matrix-stores/api";
import { createScript, failure } from "matrix-stores/testing";
import { describe, expect, test } from "vitest";
import { ada, newClient, session, until } from "../../support/clients/clients.js";
import { ISSUER, metadata } from "../../support/clients/oauth-script.js";
import { deferred } from "../../support/clients/deferred.js";

const UPLOAD = /device_signing\/upload$/;
const oauthSession = { ...session, oauth: { issuer: ISSUER, clientId: "client" } };
const challenge = (flows: string[][], more = {}) =>
  Response.json({ session: "S", flows: flows.map((stages) => ({ stages })), ...more }, { status: 401 });

async function signedIn(account: Session = session) {
  const script = createScript();
  const client = newClient({ fetch: script.fetch });
  await client.signIn(account);
  /** Gives `answers` in turn, and then succeeds. */
  const answer = (pattern: RegExp, ...answers: Response[]) => script.on(pattern, () => answers.shift() ?? {});
  const sent = (pattern: RegExp) => script.asked(pattern).map(({ body }) => body);
  return { client, script, answer, sent };
}

async function managed(account: Session, more: object = {}) {
  const scripted = await signedIn(account);
  scripted.script.on(/auth_metadata$/, () => ({
    ...metadata,
    account_management_uri: `${ISSUER}account`,
    account_management_actions_supported: ["org.matrix.device_delete"],
    ...more,
  }));
  return scripted;
}

test("only stages that go on with a begun flow are offered, each with its fallback page", async () => {
  const { client, answer, sent } = await signedIn();
  const flows = [["a", "b", "c"], ["a", "x/y"], ["z"]];
  answer(UPLOAD, challenge(flows), challenge(flows, { completed: ["a"] }));
  const asked: AuthChallenge[] = [];
  await requestWithAuth(client, uploadCrossSigningKeys(), {
    authenticate: (next) => (asked.push(next) === 1 ? { type: "custom", auth: { type: "a", n: 1 } } : { type: "done" }),
  });
  expect(asked.map(({ stages }) => stages.map(({ type }) => type))).toEqual([
    ["z", "a"],
    ["x/y", "b"],
  ]);
  expect(asked[1]!.stages[0].url).toBe("https://example.org/_matrix/client/v3/auth/x%2Fy/fallback/web?session=S");
  expect(sent(UPLOAD)).toEqual([{}, { auth: { type: "a", n: 1, session: "S" } }, { auth: { session: "S" } }]);
});

test("a server that never accepts the dummy stage is not asked for ever", async () => {
  const { client, script, sent } = await signedIn();
  script.on(UPLOAD, () => challenge([["m.login.dummy"]]));
  await expect(requestWithAuth(client, uploadCrossSigningKeys())).rejects.toMatchObject({ status: 401 });
  expect(sent(UPLOAD)).toHaveLength(2);
});

test("terms that cannot be shown stop the registration", async () => {
  const { fetch, on } = createScript();
  const policies = { tos: { version: "1", en: { name: "Terms", url: "javascript:void 0" } } };
  on(/\/versions$/, () => ({ versions: ["v1.19"] }));
  on(/\/register$/, () => challenge([["m.login.terms"]], { params: { "m.login.terms": { policies } } }));
  const authenticate = () => ({ type: "m.login.terms" }) as const;
  await expect(register({ homeserver: "example.org", password: "p", fetch, authenticate })).rejects.toThrow(
    "could not read it",
  );
});

test("a prompt is withdrawn when another user signs in, and its answer goes nowhere", async () => {
  const { client, answer, sent } = await signedIn();
  answer(/delete_devices$/, challenge([["m.login.password"]]));
  const [prompt, typed] = [deferred<AbortSignal>(), deferred<string>()];
  const deleting = deleteDevices(client, ["OTHER"], {
    authenticate: async (_, signal) => (
      prompt.resolve(signal),
      { type: "m.login.password", password: await typed.promise }
    ),
  }).catch((error: unknown) => error);
  const signal = await prompt.promise;
  await client.signIn({ ...session, userId: ada });
  typed.resolve("too late");
  expect(await deleting).toBeInstanceOf(SignedOutError);
  expect([signal.aborted, sent(/delete_devices$/).length]).toEqual([true, 1]);
});

test("passwords that a server quotes do not reach the error", async () => {
  const { client, script } = await signedIn();
  script.on(/account\/password$/, ({ body }) =>
    JSON.stringify(body).includes("auth")
      ? failure(400, "M_WEAK_PASSWORD", { error: JSON.stringify(body) })
      : challenge([["m.login.password"]]),
  );
  const passwords = { password: "the old secret", newPassword: "the new secret" };
  const error = await changePassword(client, passwords).catch((thrown: unknown) => thrown);
  expect(error).toMatchObject({ errcode: "M_WEAK_PASSWORD" });
  expect(inspect(error)).not.toMatch(/(old|new) secret/);
});

test("a password is not changed where the capability is off", async () => {
  const { client, script, sent } = await signedIn();
  script.on(/capabilities$/, () => ({ capabilities: { "m.change_password": { enabled: false } } }));
  await expect(changePassword(client, { password: "old", newPassword: "new" })).rejects.toThrow(CapabilityError);
  expect(sent(/^POST/)).toEqual([]);
});

test("deactivating succeeds even if the client hears first that its token is gone", async () => {
  const { client, script, answer } = await signedIn();
  answer(/whoami$/);
  script.on(/deactivate$/, async () => {
    script.on(/\/sync$/, () => failure(401, "M_UNKNOWN_TOKEN"));
    await client.start();
    await until(client.session$, ({ status }) => status === "signed-out");
    return {};
  });
  await expect(deactivateAccount(client)).resolves.toBeUndefined();
});

describe("on a server with OAuth 2.0", () => {
  test.each([
    ["an OAuth", oauthSession],
    ["a legacy", session],
  ])("%s session is sent to the account page", async (_kind, account) => {
    const { client, sent } = await managed(account);
    const pointsAt = (query: string) => ({ name: "AccountManagementError", url: `${ISSUER}account${query}` });
    await expect(deleteDevices(client, ["OTHER"])).rejects.toMatchObject(
      pointsAt("?action=org.matrix.device_delete&device_id=OTHER"),
    );
    await expect(changePassword(client, { newPassword: "new" })).rejects.toMatchObject(pointsAt(""));
    await expect(deactivateAccount(client)).rejects.toMatchObject(pointsAt(""));
    expect(sent(/^POST/)).toEqual([]);
  });

  test("an OAuth session is never asked for a password, even with no page to go to", async () => {
    const { client, answer } = await managed(oauthSession, { account_management_uri: undefined });
    answer(UPLOAD, challenge([["m.login.password"]]));
    await expect(requestWithAuth(client, uploadCrossSigningKeys(), { password: "p" })).rejects.toMatchObject({
      name: "AccountManagementError",
      url: undefined,
    });
  });

  test.each([
    [`${ISSUER}reset`, `${ISSUER}reset`],
    ["javascript:void 0", undefined],
  ])("the m.oauth stage with url %j offers %j, and is answered with the session alone", async (url, offered) => {
    const { client, answer, sent } = await managed(oauthSession);
    answer(UPLOAD, challenge([["m.oauth"]], { params: { "m.oauth": { url } } }));
    const urls: unknown[] = [];
    await requestWithAuth(client, uploadCrossSigningKeys(), {
      authenticate: ({ stages }) => (urls.push(stages[0].url), { type: "done" }),
    });
    expect([urls, sent(UPLOAD)]).toEqual([[offered], [{}, { auth: { session: "S" } }]]);
  });
});
