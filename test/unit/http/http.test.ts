import { fork } from "node:child_process";
import { once } from "node:events";
import {
  ConnectionError,
  ForbiddenError,
  InviteBlockedError,
  MatrixError,
  SignedOutError,
  UsageLimitError,
} from "matrix-stores";
import {
  createRoom,
  getMembersByRoom,
  getRoomEvents,
  getRoomKeys,
  getRoomSummary,
  getSpaceHierarchy,
  getTokenOwner,
  inviteUser,
  joinRoom,
  leaveRoom,
  queryKeys,
  search,
  sendMessage,
  setTyping,
} from "matrix-stores/api";
import { createScript, failure, hang, offline } from "matrix-stores/testing";
import { afterEach, expect, onTestFinished, test, vi } from "vitest";
import { me, newClient, ROOM, session, until } from "../../support/clients/clients.js";

const ANY = /./;
afterEach(() => vi.useRealTimers());

async function answering(handler) {
  const script = createScript();
  script.on(ANY, handler);
  const client = newClient({ fetch: script.fetch });
  await client.signIn(session);
  return { client, script };
}

/** Runs the clock until `work` settles. Gives its outcome, and how long that took. */
async function timed(work: () => Promise<unknown>) {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "Date"] });
  const start = Date.now();
  let result;
  const finish = (outcome) => (result = { outcome, took: Date.now() - start });
  work().then(finish, finish);
  while (!result) await vi.advanceTimersToNextTimerAsync();
  return result;
}

test("an error answer is a MatrixError that names the call, and not the token", async () => {
  const { client, script } = await answering(() =>
    failure(403, "M_FORBIDDEN", { error: `No, ${session.accessToken}` }),
  );
  const error = await client.request(getTokenOwner()).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(MatrixError);
  expect(error).toMatchObject({
    status: 403,
    errcode: "M_FORBIDDEN",
    message: "GET /_matrix/client/v3/account/whoami answered 403 M_FORBIDDEN: No, …",
  });
  expect(JSON.stringify(error)).not.toContain(session.accessToken);
  expect(script.asked(ANY).map(({ headers, url }) => [headers.get("authorization"), url.search])).toEqual([
    [`Bearer ${session.accessToken}`, ""],
  ]);
});

test.each([
  ["GET", "503", getTokenOwner(), () => failure(503, "M_UNKNOWN"), 4],
  ["PUT", "no network", setTyping({ roomId: ROOM, userId: me, body: { typing: true } }), offline, 4],
  ["GET", "404", getTokenOwner(), () => failure(404, "M_NOT_FOUND"), 1],
  ["POST", "503", createRoom(), () => failure(503, "M_UNKNOWN"), 1],
  ["POST", "no network", createRoom(), offline, 1],
  ["POST", "429", createRoom(), () => failure(429, "M_LIMIT_EXCEEDED"), 4],
  ["GET", "an hour's wait", getTokenOwner(), () => failure(429, "M_LIMIT_EXCEEDED", { retry_after_ms: 3_600_000 }), 1],
])("a %s that meets %s is repeated only if that is safe and of use", async (_method, _fault, call, fault, attempts) => {
  const { client, script } = await answering(fault);
  expect((await timed(() => client.request(call))).outcome).toBeInstanceOf(Error);
  expect(script.asked(ANY)).toHaveLength(attempts);
  expect(script.asked(ANY).at(-1).body).toEqual(script.asked(ANY)[0].body);
});

test.each([
  ["seconds", {}, { "retry-after": "7" }],
  ["a date", {}, { "retry-after": "Thu, 01 Jan 2026 00:00:07 GMT", date: "Thu, 01 Jan 2026 00:00:00 GMT" }],
  ["retry_after_ms", { retry_after_ms: 7000 }, {}],
])("a wait given as %s is kept", async (_name, body, headers) => {
  const answers = [failure(429, "M_LIMIT_EXCEEDED", body, headers), { user_id: me }];
  const { client } = await answering(() => answers.shift());
  expect(await timed(() => client.request(getTokenOwner()))).toEqual({ outcome: { user_id: me }, took: 7000 });
});

test.each([
  ["breaks off", () => new ReadableStream({ pull: (body) => body.error(new TypeError("terminated")) })],
  ["stalls", () => new ReadableStream({ start: (body) => body.enqueue(new TextEncoder().encode("{")) })],
  ["is not JSON", () => "<html>"],
])("a GET whose body %s is repeated", async (_fault, body) => {
  const answers = [new Response(body()), { user_id: me }];
  const { client } = await answering(() => answers.shift());
  expect((await timed(() => client.request(getTokenOwner()))).outcome).toEqual({ user_id: me });
});

test("a request that gets no answer times out", async () => {
  const { client } = await answering(hang);
  const { outcome, took } = await timed(() => client.request(getTokenOwner(), { timeout: 5000, retries: 0 }));
  expect(outcome).toBeInstanceOf(ConnectionError);
  expect([outcome.reason, took]).toEqual(["timeout", 5000]);
});

const after = (ms: number) => () => new Promise((resolve) => setTimeout(resolve, ms, {}));

test.each([
  getMembersByRoom({ roomId: ROOM }),
  getRoomEvents({ roomId: ROOM, dir: "b" }),
  getSpaceHierarchy({ roomId: ROOM }),
  getRoomKeys({ version: "1" }),
  joinRoom({ roomIdOrAlias: ROOM }),
  leaveRoom({ roomId: ROOM }),
  inviteUser({ roomId: ROOM, body: { user_id: me } }),
  queryKeys({ body: { device_keys: {} } }),
  search({ body: { search_categories: {} } }),
])("a call that is known to be slow gets minutes: $path", async (call) => {
  const { client, script } = await answering(after(100_000));
  expect((await timed(() => client.request(call))).outcome).toEqual({});
  expect(script.asked(ANY)).toHaveLength(1);
});

test("a timeout lengthens the next try, also when that is a new call, until one is answered", async () => {
  const { client, script } = await answering(after(100_000));
  expect((await timed(() => client.request(getTokenOwner()))).outcome).toEqual({});
  expect(script.asked(ANY)).toHaveLength(3);

  const call = sendMessage({ roomId: ROOM, eventType: "members", txnId: "1", body: {} });
  const waits = [];
  for (let n = 0; n < 4; n++) waits.push((await timed(() => client.request(call, { retries: 0 }))).took);
  expect(waits).toEqual([30_000, 60_000, 100_000, 30_000]);
});

test("a timeout that the caller gives holds for every try, however short or long", async () => {
  const { client } = await answering(after(6000));
  const members = getMembersByRoom({ roomId: ROOM });
  expect((await timed(() => client.request(members, { timeout: 5000 }))).outcome.reason).toBe("timeout");
  expect((await timed(() => client.request(members, { timeout: Number.MAX_SAFE_INTEGER }))).outcome).toEqual({});
});

test("a sync that never ends is refused, though it comes in small chunks and holds tiny rooms", async () => {
  const server = fork(new URL("../../support/inputs/endless-sync-worker.ts", import.meta.url), {
    execArgv: ["--import", "tsx"],
  });
  onTestFinished(() => server.disconnect());
  const [port] = await once(server, "message");
  const client = newClient();
  await client.signIn({ ...session, homeserver: `http://127.0.0.1:${port}` });
  await client.start();
  expect((await until(client.sync$, ({ error }) => error)).error).toMatchObject({ reason: "too-large" });
});

test.each([
  ["M_INVITE_BLOCKED", InviteBlockedError, "has blocked invites"],
  ["M_GUEST_ACCESS_FORBIDDEN", ForbiddenError, "guest"],
  ["M_USER_LIMIT_EXCEEDED", UsageLimitError, "account has reached"],
  ["M_RESOURCE_LIMIT_EXCEEDED", UsageLimitError, "server has reached"],
  ["M_ROOM_IN_USE", MatrixError, "alias is taken"],
])("%s is an error that names its cause", async (errcode, type, cause) => {
  const { client } = await answering(() => failure(403, errcode));
  const error = await client.request(createRoom()).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(type);
  expect(error).toMatchObject({ errcode, message: expect.stringContaining(cause) });
});

test("a signal, unsubscribing and stop() each abort the request", async () => {
  const { client, script } = await answering(hang);
  const controller = new AbortController();
  const aborted = client.request(getTokenOwner(), { signal: controller.signal });
  await script.nth(ANY, 1);
  controller.abort();
  await expect(aborted).rejects.toMatchObject({ name: "AbortError" });

  const cold = client.request$(getTokenOwner());
  const subscription = cold.subscribe();
  await script.nth(ANY, 2);
  subscription.unsubscribe();

  const stopped = expect(client.request(getTokenOwner())).rejects.toThrow("stopped");
  await script.nth(ANY, 3);
  await client.stop();
  await stopped;
  expect(script.asked(ANY).map(({ signal }) => signal.aborted)).toEqual([true, true, true]);
});

test("values stay within their place in the URL", async () => {
  const { client, script } = await answering(() => ({}));
  await client.request(getRoomSummary({ roomIdOrAlias: "#a/../b?c:x", via: ["one&two", "three"] }));
  const [{ path, url }] = script.asked(ANY);
  expect(path).toBe("/_matrix/client/v1/room_summary/%23a%2F..%2Fb%3Fc%3Ax");
  expect(url.searchParams.getAll("via")).toEqual(["one&two", "three"]);
  await expect(client.request({ method: "GET", path: ".evil.example/" })).rejects.toThrow("must start with a slash");
});

test("a request without a session says so", async () => {
  await expect(newClient().request(getTokenOwner())).rejects.toBeInstanceOf(SignedOutError);
});
