import {
  changePassword,
  indexedDbStorage,
  loaded,
  loginWithPassword,
  memoryStorage,
  outbox$,
  requestWithAuth,
  SignOutError,
  type Client,
} from "matrix-stores";
import { getPublicRooms, getTokenOwner, logout, uploadCrossSigningKeys } from "matrix-stores/api";
import { beginCodeGrant, completeCodeGrant } from "matrix-stores/oauth";
import { createScript, failure, hang, offline } from "matrix-stores/testing";
import { openDB } from "idb";
import { afterEach, describe, expect, test, vi } from "vitest";
import { collect, me, newClient, ROOM, session, until } from "../../support/clients/clients.js";
import { deferred } from "../../support/clients/deferred.js";
import { APP, formOf, ISSUER, metadata, oauthScript, refusal } from "../../support/clients/oauth-script.js";
import { useFakeIndexedDb } from "../../support/storage/fake-indexed-db.js";

useFakeIndexedDb();

const REFRESH = /\/(refresh|token)$/;
const OAUTH = { oauth: { issuer: ISSUER, clientId: "client" } };
const statusOf = (client: Client) => client.session$.get().status;
const whoami = (client: Client) => client.request(getTokenOwner());
const unsentIn = async (client: Client) => (await loaded(outbox$(client.room(ROOM)))).length;

afterEach(() => vi.useRealTimers());

/**
 * Behaves as the source of the Matrix Authentication Service says. A refresh ends the old access token. A spent refresh
 * token is refused by the legacy API, works at the token endpoint while its successor is unused, and cannot be revoked.
 */
function authenticationService() {
  const script = createScript();
  const server = {
    isOver: false,
    current: 0,
    repeatable: -1,
    expired: -1,
    fault: undefined as (() => unknown) | undefined,
  };
  const pair = () => ({
    access_token: `access-${server.current}`,
    refresh_token: `refresh-${server.current}`,
    expires_in_ms: 300_000,
  });
  script.on(/\/(whoami|logout)$/, ({ headers, path }) => {
    const isValid =
      headers.get("authorization") === `Bearer access-${server.current}` && server.expired !== server.current;
    if (server.isOver || !isValid) return failure(401, "M_UNKNOWN_TOKEN");
    server.repeatable = -1;
    server.isOver = path.endsWith("/logout");
    return { user_id: me };
  });
  script.on(REFRESH, (asked) => {
    const isLegacy = asked.path.endsWith("/refresh");
    const number = Number((isLegacy ? asked.body : formOf(asked)).refresh_token.slice("refresh-".length));
    if (server.isOver || (number !== server.current && (isLegacy || number !== server.repeatable)))
      return isLegacy ? failure(401, "M_UNKNOWN_TOKEN") : refusal("invalid_grant");
    server.repeatable = number;
    server.current++;
    const [answer, { fault }] = [pair(), server];
    server.fault = undefined;
    return fault ? Promise.resolve(fault()).then(() => answer) : answer;
  });
  script.on(/\/revoke$/, (asked) => ((server.isOver ||= formOf(asked).token === `refresh-${server.current}`), {}));
  script.on(/auth_metadata$/, () => metadata);
  script.on(/\/versions$/, () => ({ versions: ["v1.19"] }));
  script.on(/^POST .*\/login$/, ({ body }) => ({
    user_id: me,
    device_id: "DEVICE",
    ...(body.refresh_token ? pair() : { access_token: pair().access_token }),
  }));
  return { script, server, expire: () => void (server.expired = server.current) };
}

/** A client with one unsent message and tokens that rotate. */
async function signedIn(more = {}, storage = memoryStorage()) {
  const service = authenticationService();
  const tab = (options = {}) => newClient({ storage, fetch: service.script.fetch, ...options });
  const client = tab();
  const copy = {
    ...session,
    accessToken: "access-0",
    refreshToken: "refresh-0",
    expiresAt: Date.now() + 299_000,
    ...more,
  };
  await client.signIn(copy);
  await client.room(ROOM).sendText("unsent");
  const loseAnswer = async () => {
    service.expire();
    service.server.fault = offline;
    await expect(whoami(client)).rejects.toMatchObject({ reason: "refresh" });
  };
  /** Leaves the account as the first release stored it. */
  const asReleased = () =>
    storage.connect("default").transact("write", async (tx) => {
      const { session, status, login, issuedAt } = await tx.get("session", "");
      tx.put("session", "", { session, status, login, issuedAt });
    });
  return { ...service, client, tab, copy, storage, loseAnswer, asReleased };
}

const later = (ms: number) => vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + ms });

test("a legacy sign-in beside OAuth 2.0 has a refresh token only if the app asks for one", async () => {
  const { script } = authenticationService();
  const options = { homeserver: "example.org", user: "me", password: "password", fetch: script.fetch };
  expect(await loginWithPassword({ ...options, requestRefreshToken: true })).toHaveProperty("refreshToken");
  const client = newClient({ fetch: script.fetch });
  await client.signIn(await loginWithPassword(options));
  later(86_400_000);
  await whoami(client);
  expect(script.asked(REFRESH)).toEqual([]);
});

describe("a refusal of the refresh token", () => {
  test("after a lost answer is a soft logout, also in the next tab", async () => {
    const { tab, loseAnswer } = await signedIn();
    await loseAnswer();
    const next = tab();
    await expect(whoami(next)).rejects.toMatchObject({ status: 401 });
    expect([statusOf(next), await unsentIn(next)]).toEqual(["soft-logout", 1]);
  });

  test("after a refresh that the app was closed in the middle of is a soft logout", async () => {
    const { client, tab, script, server, expire } = await signedIn();
    expire();
    server.fault = hang;
    whoami(client).catch(() => undefined);
    await script.nth(REFRESH);
    await client.stop();
    const next = tab();
    await expect(whoami(next)).rejects.toMatchObject({ status: 401 });
    expect([statusOf(next), await unsentIn(next)]).toEqual(["soft-logout", 1]);
  });

  test.each([
    ["a time offline", /./, offline],
    ["a rate limit", REFRESH, () => failure(429, "M_LIMIT_EXCEEDED")],
  ])("after %s still wipes the account", async (_name, pattern, fault) => {
    const { client, tab, script, server, expire } = await signedIn();
    later(600_000);
    expire();
    const heal = script.on(pattern, fault);
    await expect(client.request(getTokenOwner(), { retries: 0 })).rejects.toMatchObject({ name: "ConnectionError" });
    heal();
    server.isOver = true;
    const next = tab();
    await expect(whoami(next)).rejects.toMatchObject({ status: 401 });
    expect([statusOf(next), await unsentIn(next)]).toEqual(["signed-out", 0]);
  });

  test("still wipes the account once a lost answer has been made up for", async () => {
    const { client, server, loseAnswer } = await signedIn(OAUTH);
    await loseAnswer();
    await whoami(client);
    server.isOver = true;
    await expect(whoami(client)).rejects.toMatchObject({ status: 401 });
    expect(statusOf(client)).toBe("signed-out");
  });

  test("ends nothing while the access token works, and is not asked for again meanwhile", async () => {
    const { client, script } = await signedIn();
    script.on(REFRESH, () => failure(401, "M_UNKNOWN_TOKEN"));
    later(290_000);
    await whoami(client);
    await whoami(client);
    expect([statusOf(client), script.asked(REFRESH).length]).toEqual(["signed-in", 1]);
  });

  test.each([
    ["M_FORBIDDEN", "soft-logout"],
    ["M_USER_DEACTIVATED", "signed-out"],
  ])("with %s, in whatever words, leads to %s", async (errcode, status) => {
    const { client, script, expire } = await signedIn();
    script.on(REFRESH, () => failure(403, errcode));
    expire();
    await expect(whoami(client)).rejects.toMatchObject({ status: 401 });
    expect(statusOf(client)).toBe(status);
  });

  test("is undone by the tab that spent the token and was slow to say so", async () => {
    const { client, tab, storage, script, server, expire } = await signedIn();
    const slow = deferred();
    expire();
    server.fault = () => slow.promise;
    const request = whoami(client);
    await script.nth(REFRESH);
    const stealing = (connection) => ({
      ...connection,
      lock: (name, _options, work) => connection.lock(name, { steal: true }, work),
    });
    const thief = tab({ storage: { connect: (...given) => stealing(storage.connect(...given)) } });
    await expect(whoami(thief)).rejects.toMatchObject({ status: 401 });
    slow.resolve(undefined);
    await request;
    expect([statusOf(client), await unsentIn(client)]).toEqual(["signed-in", 1]);
  });
});

describe("a 401 that is not about the session", () => {
  test("from another server ends nothing, and one that whoami confirms does", async () => {
    const { client, script, server } = await signedIn({ refreshToken: undefined });
    const call = { ...getPublicRooms({ server: "example.net" }), auth: "optional" } as const;
    script.on(/publicRooms$/, () => failure(401, "M_UNKNOWN_TOKEN"));
    await expect(client.request(call)).rejects.toMatchObject({ status: 401 });
    expect(statusOf(client)).toBe("signed-in");
    server.isOver = true;
    await expect(client.request(call)).rejects.toThrow();
    expect(statusOf(client)).toBe("signed-out");
  });

  test("in a stage of authentication neither ends nor renews it", async () => {
    const { client, script } = await signedIn();
    script.on(/upload$/, () => failure(401, "M_UNKNOWN_TOKEN", { flows: [{ stages: ["m.login.token"] }] }));
    await expect(requestWithAuth(client, uploadCrossSigningKeys())).rejects.toMatchObject({ status: 401 });
    expect([statusOf(client), script.asked(REFRESH)]).toEqual(["signed-in", []]);
  });
});

describe.each([
  ["a legacy", {}],
  ["an OAuth", OAUTH],
])("%s session", (_name, kind) => {
  test.each([
    ["whole", {}],
    ["without its expiry", { expiresAt: undefined }],
    ["with its access token alone", { expiresAt: undefined, refreshToken: undefined }],
  ])("keeps its newer tokens when an old copy signs in %s", async (_how, less) => {
    const { client, tab, copy, expire } = await signedIn(kind);
    for (let n = 0; n < 2; n++) await (expire(), whoami(client));
    const next = tab();
    await next.signIn({ ...copy, ...less });
    expect([await whoami(next), await unsentIn(next)]).toEqual([{ user_id: me }, 1]);
  });

  test.each([{}, { expiresAt: undefined }])(
    "that the first release stored keeps them too, against %j",
    async (less) => {
      const { client, tab, copy, expire, asReleased } = await signedIn(kind);
      await (expire(), whoami(client));
      await asReleased();
      const next = tab();
      await next.signIn({ ...copy, ...less });
      expect(await whoami(next)).toEqual({ user_id: me });
    },
  );

  test("can still be refreshed after a copy with its present access token alone signs in", async () => {
    const { tab, copy, expire } = await signedIn(kind);
    const { homeserver, userId, deviceId, accessToken } = copy;
    const next = tab();
    await next.signIn({ homeserver, userId, deviceId, accessToken });
    expire();
    expect([await whoami(next), await unsentIn(next)]).toEqual([{ user_id: me }, 1]);
  });

  test("keeps the tokens of a refresh during which its copy signs in", async () => {
    const { client, tab, copy, script, server, expire } = await signedIn(kind);
    expire();
    server.fault = () => tab().signIn(copy);
    await whoami(client);
    expect(script.asked(REFRESH)).toHaveLength(1);
  });

  test("gives way to a new sign-in of the same device", async () => {
    const { client, copy, script, server } = await signedIn(kind);
    server.current = 7;
    await client.signIn({
      ...copy,
      accessToken: "access-7",
      refreshToken: "refresh-7",
      expiresAt: Date.now() + 300_000,
    });
    await client.signIn(copy);
    await whoami(client);
    expect(script.asked(REFRESH)).toEqual([]);
  });

  test("whose access token has expired is ended at the server by signing out", async () => {
    const { client, server, expire } = await signedIn(kind);
    expire();
    await client.signOut();
    expect([server.isOver, statusOf(client)]).toEqual([true, "signed-out"]);
  });

  test("is ended at the server by a sign-out during another tab's refresh", async () => {
    const { client, tab, script, server, expire } = await signedIn(kind);
    const slow = deferred();
    expire();
    server.fault = () => slow.promise;
    const request = whoami(tab()).catch(() => undefined);
    await script.nth(REFRESH);
    const signingOut = client.signOut();
    await unsentIn(client);
    slow.resolve(undefined);
    await Promise.all([signingOut, request]);
    expect(server.isOver).toBe(true);
  });

  test("that the server has ended signs out with no error", async () => {
    const { client, server } = await signedIn(kind);
    server.isOver = true;
    await expect(client.signOut()).resolves.toBeUndefined();
  });
});

describe("signing out after a lost answer", () => {
  test("ends an OAuth session at the server, from any tab", async () => {
    const { tab, server, loseAnswer } = await signedIn(OAUTH);
    await loseAnswer();
    await tab().signOut();
    expect(server.isOver).toBe(true);
  });

  test("ends an OAuth session that the first release stored", async () => {
    const { tab, server, loseAnswer, asReleased } = await signedIn(OAUTH);
    later(290_000);
    await loseAnswer();
    await asReleased();
    await tab().signOut();
    expect(server.isOver).toBe(true);
  });

  test("ends an OAuth session whose refresh still hangs", async () => {
    const { client, script, server, expire } = await signedIn(OAUTH);
    expire();
    server.fault = hang;
    whoami(client).catch(() => undefined);
    await script.nth(REFRESH);
    await client.signOut();
    expect(server.isOver).toBe(true);
  });

  test.each([
    ["the legacy API refuses the token", {}, () => undefined],
    ["the issuer refuses it", OAUTH, () => refusal("invalid_grant")],
    ["the token endpoint is down", OAUTH, offline],
  ])("wipes, and says that the session may live on, when %s", async (_name, kind, fault) => {
    const { client, script, loseAnswer } = await signedIn(kind);
    await loseAnswer();
    script.on(REFRESH, fault);
    await expect(client.signOut()).rejects.toThrow(SignOutError);
    expect(statusOf(client)).toBe("signed-out");
  });
});

test("a lock is not lifted by the same session signing in, or by a logout", async () => {
  const { client, script, copy } = await signedIn();
  script.on(/whoami$/, () => failure(401, "M_USER_LOCKED", { soft_logout: true }));
  await expect(whoami(client)).rejects.toThrow("M_USER_LOCKED");
  const states = collect(client.session$);
  await client.signIn(copy);
  await client.request(logout());
  expect(states.map(({ status }) => status)).toEqual(["locked"]);
});

test("a password change that cannot sign the other devices out says what was done", async () => {
  const { client, script } = await signedIn();
  script.on(/account\/password$/, () => ({}));
  script.on(/\/devices$/, () => ({ devices: [{ device_id: "DEVICE" }, { device_id: "OTHER" }] }));
  script.on(/delete_devices$/, offline);
  await expect(changePassword(client, { newPassword: "new" })).rejects.toThrow("The password was changed, but");
  expect(script.asked(/delete_devices$/)[0].body).toEqual({ devices: ["OTHER"] });
});

test("a grant that fails at its last step does not revoke the device that it was signing back in to", async () => {
  const { script, options } = oauthScript();
  script.on(/whoami$/, () => failure(403, "M_FORBIDDEN"));
  const { url } = await beginCodeGrant({ ...options, redirectUri: APP.uri, deviceId: "OLD" });
  const callback = `${APP.uri}#code=code&state=${new URL(url).searchParams.get("state")}`;
  await expect(completeCodeGrant(callback)).rejects.toMatchObject({ status: 403 });
  expect(script.asked(/revoke$/)).toEqual([]);
});

test("an upgrade that another tab holds up says so, and goes on when that tab closes", async () => {
  const open = indexedDB.open.bind(indexedDB);
  await newClient({ name: "held", storage: indexedDbStorage() }).signIn(session);
  const frozen = await openDB("matrix-stores:held");
  // As the release after this one would open it.
  const spy = vi.spyOn(indexedDB, "open").mockImplementationOnce((name, version) => {
    const request = open(name, version + 1);
    request.addEventListener("upgradeneeded", (event) => event.stopImmediatePropagation());
    return request;
  });
  const client = newClient({ name: "held", storage: indexedDbStorage(), fetch: hang });
  const said = until(client.errors$, Boolean);
  const starting = client.start();
  expect((await said).message).toContain("Close that tab");
  frozen.close();
  await starting;
  expect(statusOf(client)).toBe("signed-in");
  spy.mockRestore();
});

test("signing in again with the same access token takes the session as it is given", async () => {
  const { client, copy, script, expire } = await signedIn();
  await client.signIn({ ...copy, refreshToken: undefined });
  expire();
  await expect(whoami(client)).rejects.toMatchObject({ status: 401 });
  expect(script.asked(REFRESH)).toEqual([]);
});
