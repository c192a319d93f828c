import { loaded, MatrixError } from "matrix-stores";
import { createScript, failure, hang, member, offline, state, text } from "matrix-stores/testing";
import { afterEach, expect, test, vi } from "vitest";
import {
  ada,
  bodies,
  collect,
  founding,
  joined,
  joinedRoom,
  live,
  me,
  newClient,
  ROOM,
  scriptedClient,
  session,
  until,
} from "../../support/clients/clients.js";

const SYNC = /\/sync$/;
const isOffline = ({ status }) => status === "offline";
const halfABody = (then: (body: ReadableStreamDefaultController) => void) => () =>
  new Response(
    new ReadableStream({ start: (body) => body.enqueue(new TextEncoder().encode('{"next_batch":"s')), pull: then }),
  );

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllGlobals();
});

test("it catches up first, then long-polls with lazy loading and state_after under both names", async () => {
  const { script } = await scriptedClient();
  const poll = Object.fromEntries((await script.nth(SYNC, 2)).url.searchParams);
  expect(script.asked(SYNC)[0].url.searchParams.has("since")).toBe(false);
  expect(poll).toMatchObject({
    since: "s0",
    timeout: "25000",
    use_state_after: "true",
    "org.matrix.msc4222.use_state_after": "true",
  });
  expect(JSON.parse(poll.filter).room.state.lazy_load_members).toBe(true);
});

test.each([
  ["5xx", () => failure(502, "M_UNKNOWN")],
  ["429", () => failure(429, "M_LIMIT_EXCEEDED")],
  ["a proxy's error page", () => new Response("<h1>Bad request</h1>", { status: 400 })],
  ["a proxy's welcome page", () => new Response("<h1>Log in to the Wi-Fi</h1>")],
  ["JSON that is no sync", () => ({ hello: true })],
  ["half a body", halfABody((body) => body.close())],
  ["a body that breaks", halfABody((body) => body.error(new TypeError("terminated")))],
  ["no network", offline],
])("after %s it says offline, and asks again from the same place", async (_name, fault) => {
  const { client, script, timeline, deliver } = await joinedRoom();
  const heal = script.on(SYNC, fault);
  void deliver(text(ada, "one"));
  expect(await until(client.sync$, isOffline)).toMatchObject({ error: expect.any(Error), retryAt: expect.any(Number) });
  heal();
  await deliver(text(ada, "two"));
  expect(bodies(timeline)).toEqual(["one", "two"]);
  expect(client.sync$.get()).toEqual({ status: "live" });
});

async function failingClient(fault) {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "Date"] });
  const script = createScript();
  const client = newClient({ fetch: script.fetch });
  await client.signIn(session);
  await client.syncOnce();
  const heal = script.on(SYNC, fault);
  await client.start();
  await script.nth(SYNC, 2);
  return { client, script, heal };
}

test.each([
  ["before its headers", hang],
  ["in its body", halfABody(hang)],
])("the watchdog ends a request that hangs %s", async (_name, fault) => {
  const { client, script, heal } = await failingClient(fault);
  await vi.advanceTimersByTimeAsync(39_000);
  expect(client.sync$.get().status).toBe("catching-up");
  heal();
  await vi.advanceTimersByTimeAsync(2000);
  await live(client);
  expect(script.asked(SYNC)[1].signal.aborted).toBe(true);
});

test("it retries for ever, waiting longer each time up to half a minute, with jitter", async () => {
  const { client } = await failingClient(offline);
  const waits: number[] = [];
  for (let last; waits.length < 40;) {
    last = await until(client.sync$, (sync) => isOffline(sync) && sync !== last);
    waits.push(last.retryAt - Date.now());
    await vi.advanceTimersByTimeAsync(waits.at(-1));
  }
  expect(waits[0]).toBeLessThanOrEqual(250);
  expect(Math.min(...waits.slice(8))).toBeGreaterThan(14_000);
  expect(Math.max(...waits)).toBeLessThanOrEqual(30_000);
  expect(new Set(waits.slice(8)).size).toBeGreaterThan(10);
});

test.each([
  ["Retry-After", () => failure(429, "M_LIMIT_EXCEEDED", { retry_after_ms: 1 }, { "retry-after": "120" })],
  ["retry_after_ms", () => failure(429, "M_LIMIT_EXCEEDED", { retry_after_ms: 120_000 })],
])("it honours %s", async (_name, fault) => {
  const { client, script, heal } = await failingClient(fault);
  expect((await until(client.sync$, isOffline)).error).toBeInstanceOf(MatrixError);
  heal();
  await vi.advanceTimersByTimeAsync(119_000);
  expect(script.asked(SYNC)).toHaveLength(2);
  await vi.advanceTimersByTimeAsync(1000);
  await live(client);
});

test("it retries at once when the browser is back online", async () => {
  const page = new EventTarget();
  vi.stubGlobal("addEventListener", page.addEventListener.bind(page));
  const { client, heal } = await failingClient(offline);
  await until(client.sync$, isOffline);
  heal();
  page.dispatchEvent(new Event("online"));
  expect(await live(client)).toEqual({ status: "live" });
});

test("a rejected token rebuilds the cache, and keeps the session and the outbox", async () => {
  const { client, script, room, timeline, deliver } = await joinedRoom();
  await script.sync(joined({}, "!gone:example.org"));
  await deliver(text(ada, "old"));
  script.on(/\/send\//, hang);
  await room.sendText("unsent");
  const events = collect(client.events$);
  const fresh = {
    ...joined({ state: { events: founding() }, timeline: { events: [text(ada, "fresh")] } }),
    next_batch: "new",
  };
  script.on(SYNC, ({ url }) => {
    const since = url.searchParams.get("since");
    return since === null ? fresh : since === "new" ? hang() : failure(400, "M_UNKNOWN");
  });
  void script.sync({});
  await until(client.rooms$, (rooms) => rooms.length === 1);
  expect(bodies(timeline)).toEqual(["fresh", "unsent"]);
  expect(client.session$.get().status).toBe("signed-in");
  expect(events).toEqual([]);
});

test("events$ carries nothing from a first sync or the cache, and all that came while we were away", async () => {
  const script = createScript();
  const client = newClient({ fetch: script.fetch });
  const events = collect(client.events$);
  await client.signIn(session);
  void script.sync(joined({ timeline: { events: [text(ada, "history")] } }));
  await client.syncOnce();
  await loaded(client.room(ROOM).timeline().items$);
  const missed = text(ada, "missed");
  void script.sync(joined({ timeline: { events: [missed] } }));
  await client.start();
  await live(client);
  expect(events).toEqual([{ roomId: ROOM, event: missed }]);
});

test("the past of a room that we have just joined is not news", async () => {
  const { client, script } = await scriptedClient();
  const events = collect(client.events$);
  const news = [member(me), text(ada, "welcome")];
  await script.sync(joined({ timeline: { events: [text(ada, "!shutdown"), ...news] } }));
  expect(events.map(({ event }) => event)).toEqual(news);
});

test("a large first sync shows all its rooms at once, and is live only once it is all stored", async () => {
  const script = createScript();
  const client = newClient({ fetch: script.fetch });
  const seen: string[] = [];
  client.sync$.subscribe(({ status, progress }) =>
    seen.push(`${status} ${progress?.done ?? "-"} ${client.rooms$.get().length}`),
  );
  void script.sync({ rooms: { join: Object.fromEntries(Array.from({ length: 120 }, (_, n) => [`!r${n}:x`, {}])) } });
  await client.signIn(session);
  await client.syncOnce();
  expect(seen).toEqual([
    "stopped - 0",
    "catching-up - 0",
    "catching-up 30 120",
    "catching-up 60 120",
    "catching-up 90 120",
    "live - 120",
    "stopped - 120",
  ]);
});

test("the rooms that a large first sync shows early are those that it then stores", async () => {
  const script = createScript();
  const client = newClient({ fetch: script.fetch });
  const lists = collect(client.rooms$);
  const room = (n: number) => ({
    state: { events: founding() },
    summary: n % 2 ? { "m.heroes": [ada], "m.joined_member_count": 9 } : {},
    timeline: {
      events: [
        text(ada, "old"),
        state(ada, "m.room.name", { name: n % 3 ? "" : `Room ${n}` }),
        text(ada, `new ${n}`),
        member("@late:x"),
      ],
    },
    unread_notifications: { notification_count: n },
  });
  const account_data = { events: [{ type: "m.direct", content: { [ada]: ["!r7:x"] } }] };
  void script.sync({
    account_data,
    rooms: { join: Object.fromEntries(Array.from({ length: 120 }, (_, n) => [`!r${n}:x`, room(n)])) },
  });
  await client.signIn(session);
  await client.syncOnce();
  expect(lists.map((rooms) => rooms.length)).toEqual([0, 120]);
  expect(lists[1].slice(0, 3).map(({ name }) => name)).toEqual([
    "Ada and 7 others",
    "Ada, Bob, and @late:x",
    "Room 117",
  ]);
});

test("a first sync that is cut short starts over", async () => {
  const script = createScript();
  const client = newClient({ fetch: script.fetch });
  void script.sync({ rooms: { join: Object.fromEntries(Array.from({ length: 500 }, (_, n) => [`!r${n}:x`, {}])) } });
  await client.signIn(session);
  await client.start();
  await until(client.sync$, ({ progress }) => progress);
  await client.stop();
  expect(client.rooms$.get().length).toBeLessThan(500);
  await client.syncOnce();
  expect(script.asked(SYNC).map(({ url }) => url.searchParams.get("since"))).toEqual([null, null]);
  expect(client.rooms$.get()).toHaveLength(500);
});

test("syncOnce fails when the server cannot be reached, and leaves nothing running", async () => {
  const client = newClient({ fetch: offline });
  await client.signIn(session);
  await expect(client.syncOnce()).rejects.toThrow("got no answer from example.org");
  expect(client.sync$.get()).toEqual({ status: "stopped" });
});
