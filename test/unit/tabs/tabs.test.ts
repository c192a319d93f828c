import { memoryStorage, type Client, type ClientStorage } from "matrix-stores";
import { createScript, failure, hang, offline, text } from "matrix-stores/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import {
  ada,
  bodies,
  collect,
  joinedRoom,
  live,
  messagesOf,
  newClient,
  ROOM,
  session,
  until,
  watch,
} from "../../support/clients/clients.js";
import { deferred } from "../../support/clients/deferred.js";

const SYNC = /\/sync$/;
const SEND = /^PUT .*\/send\//;

function fakeTime() {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"], shouldAdvanceTime: true });
  onTestFinished(() => void vi.useRealTimers());
}

/** A leader in a room, and a way to open followers that note their own requests. */
async function leadingTab(options = {}) {
  const scripted = await joinedRoom(options);
  async function follow(more = {}) {
    const fetch = vi.fn(scripted.script.fetch);
    const client = await scripted.another({ fetch, ...more });
    await live(client);
    const timeline = client.room(ROOM).timeline();
    await watch(timeline.items$);
    return { client, timeline, fetch };
  }
  return { ...scripted, follow };
}

/** The same storage for a tab that has stopped answering the others. */
const deaf = (storage: ClientStorage): ClientStorage => ({
  connect: (name, report) => ({ ...storage.connect(name, report), listen: () => () => undefined }),
});

const statuses = (client: Client) => {
  const seen = collect(client.sync$);
  return () => seen.map(({ status }) => status);
};

test("a follower announces an event only once its stores show it, and asks the server nothing", async () => {
  const { follow, deliver } = await leadingTab();
  const { client, timeline, fetch } = await follow();
  const shown = new Promise((resolve) => client.events$.subscribe(() => resolve(bodies(timeline))));
  await deliver(text(ada, "hello"));
  expect(await shown).toEqual(["hello"]);
  expect(fetch).not.toHaveBeenCalled();
});

test("a follower's message is echoed in the leader, which sends it", async () => {
  const { follow, script, timeline } = await leadingTab();
  const follower = await follow();
  script.on(SEND, hang);
  const key = await follower.client.room(ROOM).sendText("hello");
  expect((await script.nth(SEND)).path).toContain(key);
  expect(messagesOf(timeline)).toMatchObject([{ key, sendState: "sending" }]);
  expect(follower.fetch).not.toHaveBeenCalled();
});

test("a follower shows the leader's error", async () => {
  const { follow, script, deliver } = await leadingTab();
  const { client } = await follow();
  script.on(SYNC, () => failure(503, "M_UNKNOWN"));
  await script.nth(SYNC, 3);
  void deliver();
  expect((await until(client.sync$, ({ error }) => error)).error).toMatchObject({ status: 503, errcode: "M_UNKNOWN" });
});

test("the next leader repeats an unanswered send under the same transaction ID", async () => {
  const { client, room, follow, script } = await leadingTab();
  await follow();
  script.on(SEND, hang);
  await room.sendText("hello");
  const first = await script.nth(SEND);
  await client.stop();
  expect((await script.nth(SEND, 2)).path).toBe(first.path);
});

test("a leader that answers keeps the lead", async () => {
  fakeTime();
  const { follow } = await leadingTab();
  const { fetch } = await follow();
  await vi.advanceTimersByTimeAsync(20_000);
  expect(fetch).not.toHaveBeenCalled();
});

test("a leader that stops answering is replaced by one follower, and its poll is cancelled", async () => {
  fakeTime();
  const storage = memoryStorage();
  const { script, another } = await leadingTab({ storage: deaf(storage) });
  const poll = script.asked(SYNC).at(-1)!;
  const fetches = [vi.fn(script.fetch), vi.fn(script.fetch)];
  const followers = await Promise.all(fetches.map((fetch) => another({ storage, fetch })));
  await vi.advanceTimersByTimeAsync(6000);
  await Promise.all(followers.map(live));
  expect(poll.signal.aborted).toBe(true);
  expect(fetches.filter((fetch) => fetch.mock.calls.length > 0)).toHaveLength(1);
});

test("a tab that cannot lead leaves its message for the next that can, however long there is none", async () => {
  fakeTime();
  const { client: leader, follow, another, script } = await leadingTab();
  const { client, timeline, fetch } = await follow({ canLead: false });
  await leader.stop();
  await client.room(ROOM).sendText("hello");
  const caughtUp = client.syncOnce();
  await vi.advanceTimersByTimeAsync(20_000);
  expect(messagesOf(timeline)).toMatchObject([{ sendState: "queued" }]);

  script.on(SEND, () => ({ event_id: "$hello" }));
  await another();
  await caughtUp;
  expect(messagesOf(timeline)).toMatchObject([{ sendState: "sent" }]);
  expect(fetch).not.toHaveBeenCalled();
});

test("a tab that has stopped takes no more word from the leader", async () => {
  const storage = memoryStorage();
  // Like Web Locks, this gives up a claim in a later task.
  const slow: ClientStorage = {
    connect(name, report) {
      const connection = storage.connect(name, report);
      const lock = (...given) => connection.lock(...given).finally(() => released.promise);
      return { ...connection, lock };
    },
  };
  const released = deferred<void>();
  const { client: leader, follow, script, deliver } = await leadingTab({ storage });
  const { client } = await follow({ storage: slow });
  const witness = await follow();
  const seen = statuses(client);
  script.on(/\/logout$/, hang);
  void client.signOut().catch(() => undefined);

  script.on(SYNC, offline);
  void deliver();
  await Promise.all([leader, witness.client].map((each) => until(each.sync$, ({ error }) => error)));
  released.resolve();
  expect(seen()).toEqual(["live", "stopped"]);
});

test("syncOnce in a follower fails as the leader's catch-up does", async () => {
  const { script, storage } = await leadingTab();
  script.on(SYNC, () => failure(429, "M_LIMIT_EXCEEDED", { retry_after_ms: 60_000 }));
  await expect(newClient({ storage, fetch: hang }).syncOnce()).rejects.toMatchObject({ errcode: "M_LIMIT_EXCEEDED" });
});

test("syncOnce in a follower finishes by itself when the leader goes first", async () => {
  const { client, script, storage } = await leadingTab();
  const asked = script.asked(SYNC).length;
  const recover = script.on(SYNC, hang);
  const fetch = vi.fn(script.fetch);
  const done = newClient({ storage, fetch }).syncOnce();
  await script.nth(SYNC, asked + 1);
  recover();
  await client.stop();
  await done;
  expect(fetch).toHaveBeenCalledOnce();
});

test("syncOnce in three tabs at once ends in all of them", async () => {
  const shared = { storage: memoryStorage(), fetch: createScript().fetch };
  const tabs = [newClient(shared), newClient(shared), newClient(shared)];
  await tabs[0].signIn(session);
  await Promise.all(tabs.map((client) => client.syncOnce()));
  expect(tabs.map((client) => client.sync$.get().status)).toEqual(["stopped", "stopped", "stopped"]);
});

test("accounts with different names each have a leader", async () => {
  const { another, client } = await leadingTab();
  const other = await another({ name: "work", fetch: createScript().fetch });
  await other.signIn({ ...session, userId: ada });
  await live(other);
  expect([client, other].map((each) => each.rooms$.get().length)).toEqual([1, 0]);
});

test("a malformed message from another tab is ignored", async () => {
  const { storage, follow, deliver } = await leadingTab();
  const { client, timeline } = await follow();
  const [seen, errors] = [statuses(client), collect(client.errors$)];
  const stranger = storage.connect("default", () => undefined);
  stranger.post(null);
  stranger.post({ type: "status", status: { status: "asleep" } });
  stranger.post({ type: "news", news: { typing: [7] } });
  await deliver(text(ada, "still here"));
  await expect.poll(() => bodies(timeline)).toEqual(["still here"]);
  expect([seen(), errors]).toEqual([["live"], []]);
});
