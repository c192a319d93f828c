import { inspect } from "node:util";
import { loaded, memoryStorage, SignOutError, UserSuspendedError } from "matrix-stores";
import { getTokenOwner } from "matrix-stores/api";
import { createScript, failure, hang, offline, text } from "matrix-stores/testing";
import { afterEach, describe, expect, test, vi } from "vitest";
import {
  ada,
  bob,
  collect,
  founding,
  joined,
  live,
  me,
  newClient,
  ROOM,
  session,
  until,
} from "../../support/clients/clients.js";
import { deferred } from "../../support/clients/deferred.js";
import { spyOnStorage } from "../../support/storage/storage-spy.js";

const issuer = "https://auth.example.org/";
const metadata = {
  issuer,
  authorization_endpoint: `${issuer}authorize`,
  token_endpoint: `${issuer}refresh`,
  revocation_endpoint: `${issuer}revoke`,
  response_types_supported: ["code"],
  grant_types_supported: ["authorization_code", "refresh_token"],
  response_modes_supported: ["query", "fragment"],
  code_challenge_methods_supported: ["S256"],
};
const REFRESH = /\/refresh$/;
const WHOAMI = /\/whoami$/;
const tokenOf = ({ headers }) => headers.get("authorization")?.slice("Bearer ".length);
const refreshTokenOf = ({ body }) => body.refresh_token ?? new URLSearchParams(body).get("refresh_token");
const lastSince = (script) =>
  script
    .asked(/\/sync$/)
    .at(-1)
    .url.searchParams.get("since");
const oauth = { oauth: { issuer, clientId: "client" } };

afterEach(() => vi.useRealTimers());

/** A signed-in client with one cached room. Only `server.valid` is accepted, and each refresh moves it on. */
async function signedIn(more = {}, storage = memoryStorage()) {
  const script = createScript();
  const server = { valid: "access-token-0", issued: 0, soft: false };
  script.on(WHOAMI, () => ({ user_id: me }));
  script.on(/\/(whoami|sync|send\/.*)$/, (asked) =>
    tokenOf(asked) === server.valid ? undefined : failure(401, "M_UNKNOWN_TOKEN", { soft_logout: server.soft }),
  );
  script.on(/auth_metadata$/, () => metadata);
  script.on(REFRESH, () => {
    server.valid = `access-token-${++server.issued}`;
    return {
      access_token: server.valid,
      refresh_token: `refresh-token-${server.issued}`,
      token_type: "Bearer",
      expires_in: 300,
      expires_in_ms: 300_000,
    };
  });
  const logged: string[] = [];
  const tab = (options = {}) =>
    newClient({ storage, fetch: script.fetch, logger: { warn: (line) => logged.push(line) }, ...options });
  const client = tab();
  const account = { ...session, accessToken: server.valid, refreshToken: "refresh-token-0", ...more };
  await client.signIn(account);
  void script.sync(joined({ state: { events: founding() }, timeline: { events: [text(ada, "cached")] } }));
  await client.syncOnce();
  return { client, script, server, tab, account, logged, expire: () => (server.valid = "none") };
}

describe.each([
  ["legacy", {}, (more = {}) => failure(401, "M_UNKNOWN_TOKEN", more)],
  [
    "OAuth",
    oauth,
    () => Response.json({ error: "invalid_grant", error_description: "refresh-token-0 is spent" }, { status: 400 }),
  ],
])("a %s session", (_name, kind, rejection) => {
  test("twenty requests in three tabs get 401 together, share one refresh, and all succeed", async () => {
    const { client, script, tab, expire } = await signedIn(kind);
    const tabs = [client, tab(), tab()];
    expire();
    const answers = await Promise.all(Array.from({ length: 20 }, (_, n) => tabs[n % 3].request(getTokenOwner())));
    expect(answers).toEqual(Array(20).fill({ user_id: me }));
    expect(script.asked(REFRESH).map(refreshTokenOf)).toEqual(["refresh-token-0"]);
    expect(script.asked(REFRESH)[0].headers.has("authorization")).toBe(false);
  });

  test.each([
    ["no network", offline],
    ["500", () => Response.json({ error: "invalid_grant", errcode: "M_UNKNOWN_TOKEN" }, { status: 500 })],
    ["429", () => failure(429, "M_LIMIT_EXCEEDED")],
    ["a proxy's 403", () => new Response("<h1>Forbidden</h1>", { status: 403 })],
    ["a 400 that is no rejection", () => failure(400, "M_UNKNOWN")],
    ["a 200 with no token", () => ({ refresh_token: "refresh-token-9" })],
  ])("survives a refresh that meets %s, with its cache and outbox", async (_fault, fault) => {
    const { client, script, expire, logged } = await signedIn(kind);
    const heal = script.on(REFRESH, fault);
    expire();
    await client.room(ROOM).sendText("waiting");
    await client.start();
    const { error } = await until(client.sync$, ({ status }) => status === "offline");
    expect(client.session$.get().status).toBe("signed-in");
    expect(inspect([error, logged], { depth: 9 })).not.toMatch(/-token-\d/);
    heal();
    expect((await script.nth(/\/send\//)).body.body).toBe("waiting");
    expect(lastSince(script)).toBe("s1");
  });

  test("ends, and is wiped, when the refresh is definitely rejected", async () => {
    const { client, script, expire } = await signedIn(kind);
    const errors = collect(client.errors$);
    script.on(REFRESH, () => rejection());
    expire();
    await expect(client.request(getTokenOwner())).rejects.toMatchObject({ errcode: "M_UNKNOWN_TOKEN" });
    await until(client.session$, ({ status }) => status === "signed-out");
    expect(client.rooms$.get()).toEqual([]);
    await expect.poll(() => errors).toHaveLength(1);
    expect(inspect(errors)).not.toMatch(/-token-\d/);
  });

  test("stays when the refresh is rejected because another tab has won", async () => {
    const storage = memoryStorage();
    const { client, script, tab, expire } = await signedIn(kind, storage);
    const slow = deferred();
    const remove = script.on(REFRESH, () => slow.promise);
    expire();
    const request = client.request(getTokenOwner());
    await script.nth(REFRESH);
    remove();
    // As on a page without Web Locks, where nothing keeps two tabs from refreshing at once.
    const lockless = {
      connect: (...given) => ({ ...storage.connect(...given), lock: (_name, _options, work) => work() }),
    };
    await tab({ storage: lockless }).request(getTokenOwner());
    slow.resolve(rejection());
    expect(await request).toEqual({ user_id: me });
    expect(client.session$.get().status).toBe("signed-in");
  });

  test("starts offline with an expired token, shows its rooms, and refreshes when the network is back", async () => {
    const { script, tab, expire } = await signedIn({ ...kind, expiresAt: Date.now() + 300_000 });
    vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 86_400_000, shouldAdvanceTime: true });
    expire();
    const heal = script.on(/./, offline);
    const client = tab();
    await client.start();
    await until(client.sync$, ({ status }) => status === "offline");
    expect([client.session$.get().status, client.rooms$.get().length]).toEqual(["signed-in", 1]);
    heal();
    await live(client);
    expect(tokenOf(script.asked(/\/sync$/).at(-1))).toBe("access-token-1");
  });

  test("stores the new pair before using it, and does not lose it if storage fails", async () => {
    let isFull = false;
    const storage = spyOnStorage(memoryStorage(), (operation, table) => {
      if (isFull && operation === "put" && table === "session") throw new Error("disk error");
    });
    const { client, script, tab, expire } = await signedIn(kind, storage);
    expire();
    isFull = true;
    await expect(client.request(getTokenOwner())).rejects.toThrow("disk error");
    expect(script.asked(WHOAMI).map(tokenOf)).toEqual(["access-token-0"]);
    isFull = false;
    await client.request(getTokenOwner());
    expire();
    await tab().request(getTokenOwner());
    expect(script.asked(REFRESH).map(refreshTokenOf)).toEqual(["refresh-token-0", "refresh-token-1"]);
  });

  test("still has its old token to retry with when the tab dies during a refresh", async () => {
    const { client, script, tab, expire } = await signedIn(kind);
    const remove = script.on(REFRESH, hang);
    expire();
    const request = client.request(getTokenOwner()).catch((error) => error.name);
    await script.nth(REFRESH);
    vi.useFakeTimers({ toFake: ["setTimeout"] });
    await Promise.all([client.stop(), vi.advanceTimersByTimeAsync(2000)]);
    vi.useRealTimers();
    expect(await request).toBe("AbortError");
    remove();
    expect(await tab().request(getTokenOwner())).toEqual({ user_id: me });
    expect(script.asked(REFRESH).map(refreshTokenOf)).toEqual(["refresh-token-0", "refresh-token-0"]);
  });

  test("is wiped by a sign-out while offline, and the caller learns that the server was not told", async () => {
    const { client, script, tab } = await signedIn(kind);
    await client.room(ROOM).sendText("unsent");
    script.on(/./, offline);
    await expect(client.signOut()).rejects.toBeInstanceOf(SignOutError);
    const next = tab();
    await next.start();
    expect([next.session$.get(), next.rooms$.get()]).toEqual([{ status: "signed-out" }, []]);
    expect(await loaded(next.room(ROOM).timeline().items$)).toEqual([]);
  });
});

test("a token is renewed ahead of its expiry, once, and never sent stale", async () => {
  const { client, script } = await signedIn({ expiresAt: Date.now() + 300_000 });
  vi.useFakeTimers({ toFake: ["Date"] });
  for (const seconds of [230, 20, 1]) {
    vi.setSystemTime(Date.now() + seconds * 1000);
    await client.request(getTokenOwner());
  }
  expect(script.asked(WHOAMI).map(tokenOf)).toEqual(["access-token-0", "access-token-1", "access-token-1"]);
});

test("a clock that jumps ahead does not keep a good token from being used while refresh is down", async () => {
  const { client, script } = await signedIn({ expiresAt: Date.now() + 300_000 });
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 86_400_000 });
  script.on(REFRESH, offline);
  for (let n = 0; n < 3; n++) expect(await client.request(getTokenOwner())).toEqual({ user_id: me });
  expect(script.asked(REFRESH)).toHaveLength(1);
});

test("an answer without a new refresh token keeps the old one", async () => {
  const { client, script, server, expire } = await signedIn();
  script.on(REFRESH, () => ({ access_token: (server.valid = `access-token-${++server.issued}`) }));
  for (let n = 0; n < 2; n++) await (expire(), client.request(getTokenOwner()));
  expect(script.asked(REFRESH).map(refreshTokenOf)).toEqual(["refresh-token-0", "refresh-token-0"]);
});

test("a server that refuses every fresh token is not asked without end, and ends nothing", async () => {
  const { client, script } = await signedIn();
  script.on(WHOAMI, () => failure(401, "M_UNKNOWN_TOKEN"));
  await expect(client.request(getTokenOwner())).rejects.toMatchObject({ status: 401 });
  expect([script.asked(REFRESH).length, client.session$.get().status]).toEqual([2, "signed-in"]);
});

test("tokens go to no other issuer than the one that gave them", async () => {
  const { client, script, expire } = await signedIn(oauth);
  script.on(/auth_metadata$/, () => ({ ...metadata, issuer: "https://other.example.org/" }));
  expire();
  await expect(client.request(getTokenOwner())).rejects.toThrow("now names https://other.example.org/");
  expect(script.asked(REFRESH)).toEqual([]);
});

test("an OAuth session signs out by revoking its refresh token, and never by /logout", async () => {
  const { client, script } = await signedIn(oauth);
  script.on(/revoke$/, () => new Response(""));
  await expect(client.signOut({ everywhere: true })).rejects.toThrow("accountManagementUrl");
  await client.signOut();
  const sent = script.asked(/revoke$|logout/).map(({ body }) => Object.fromEntries(new URLSearchParams(body)));
  expect(sent).toEqual([{ token: "refresh-token-0", token_type_hint: "refresh_token", client_id: "client" }]);
});

describe("after a soft logout", () => {
  async function softlyLoggedOut() {
    const scene = await signedIn();
    scene.script.on(REFRESH, () => failure(401, "M_UNKNOWN_TOKEN", { soft_logout: true }));
    scene.expire();
    await scene.client.room(ROOM).sendText("unsent");
    await scene.client.start();
    await until(scene.client.session$, ({ status }) => status === "soft-logout");
    scene.server.valid = "access-token-new";
    return scene;
  }

  test("the same user gets the device, the cache and the outbox back", async () => {
    const { client, script, account } = await softlyLoggedOut();
    expect(client.session$.get()).toMatchObject({ userId: me, deviceId: "DEVICE" });
    expect([client.sync$.get().status, client.rooms$.get().length]).toEqual(["stopped", 1]);
    await client.signIn({ ...account, accessToken: "access-token-new" });
    expect((await script.nth(/\/send\//)).body.body).toBe("unsent");
    expect(lastSince(script)).toBe("s1");
  });

  test("another user sees none of them", async () => {
    const { client, script, account } = await softlyLoggedOut();
    script.on(/\/sync$/, ({ url }) => (url.searchParams.has("since") ? hang() : { next_batch: "bobs" }));
    await client.signIn({ ...account, userId: bob, accessToken: "access-token-new" });
    await live(client);
    expect([client.rooms$.get(), await loaded(client.room(ROOM).timeline().items$), script.asked(/\/send\//)]).toEqual([
      [],
      [],
      [],
    ]);
  });
});

test("a locked account keeps everything, and polls slowly until the lock lifts", async () => {
  const { client, script } = await signedIn();
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  const lift = script.on(/\/sync$/, () => failure(401, "M_USER_LOCKED", { soft_logout: true }));
  await client.start();
  await until(client.sync$, ({ status }) => status === "offline");
  expect([client.session$.get().status, client.rooms$.get().length]).toEqual(["locked", 1]);
  await vi.advanceTimersByTimeAsync(4900);
  expect([script.asked(/\/sync$/).length, script.asked(REFRESH).length]).toEqual([2, 0]);
  lift();
  await vi.advanceTimersByTimeAsync(100);
  await live(client);
  expect(client.session$.get().status).toBe("signed-in");
});

test("suspension is a typed error that ends nothing", async () => {
  const { client, script } = await signedIn();
  script.on(WHOAMI, () => failure(403, "M_USER_SUSPENDED"));
  await expect(client.request(getTokenOwner())).rejects.toBeInstanceOf(UserSuspendedError);
  expect(client.session$.get().status).toBe("signed-in");
});
