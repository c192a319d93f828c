import { createClient, loaded, memoryStorage, sendAttachment, storageUsage$, threadList } from "matrix-stores";
import { hang, inThread, reactionTo, state, text } from "matrix-stores/testing";
import { afterEach, expect, test, vi } from "vitest";
import {
  ada,
  bob,
  bodies,
  founding,
  joined,
  me,
  pageToEnd,
  ROOM,
  scriptedClient,
  until,
  watch,
} from "../../support/clients/clients.js";
import { serveHistory } from "../../support/clients/history.js";
import { spyOnStorage } from "../../support/storage/storage-spy.js";
import { storedIn } from "../../support/storage/stored.js";

afterEach(() => vi.useRealTimers());

/** 150 of these are about 180 KB, in three chunks. The budget can take the first two. */
const long = (count = 150) => Array.from({ length: count }, (_, n) => text(ada, `${n}`, { padding: "x".repeat(1000) }));
const [A, B, C] = ["!a:example.org", "!b:example.org", "!c:example.org"];

async function account(cacheBudget: number) {
  const log: string[] = [];
  const storage = spyOnStorage(memoryStorage(), (operation, table) => log.push(`${operation} ${table}`));
  const scene = await scriptedClient({ cacheBudget, storage });
  const { script, another } = scene;
  return {
    ...scene,
    log,
    async fill(roomId: string, events = long(), more = {}) {
      const slice = serveHistory(script, events);
      await script.sync(joined({ state: { events: founding() }, ...more }, roomId));
      for (let from = 0; from < events.length; from += 50)
        await script.sync(joined(slice(from, from + 50, false), roomId));
    },
    /** Opens the room's timeline in another tab. */
    async read(roomId: string) {
      const tab = await another();
      const timeline = tab.room(roomId).timeline();
      await watch(timeline.items$);
      return { tab, timeline };
    },
    /** How many events each room has stored. */
    async stored() {
      const sizes = (await storedIn(storage, "rooms")).map(({ logs }) => logs.flatMap((one) => one.chunks));
      return sizes.map((chunks) => chunks.reduce((sum, { size }) => sum + size, 0));
    },
  };
}

test("the least recently opened rooms lose their history first, and only as many as need to", async () => {
  const { client, fill, read, stored, errors } = await account(650_000);
  for (const roomId of [A, B, C]) await fill(roomId);
  vi.useFakeTimers({ toFake: ["Date"] });
  for (const roomId of [B, C, A]) {
    vi.setSystemTime(Date.now() + 1000);
    await (await read(roomId)).tab.stop();
  }
  await client.syncOnce();
  expect(await stored()).toEqual([150, 150, 150]);

  // This one was never opened.
  await fill("!d:example.org");
  await client.syncOnce();
  expect(await stored()).toEqual([150, 50, 150, 50]);
  const usage = await loaded(storageUsage$(client));
  expect(usage).toMatchObject({ budget: 650_000, media: 0, isBudgetTooSmall: false });
  expect([usage.total < 650_000, errors]).toEqual([true, []]);
});

test("a room that is open in another tab keeps its history, and loses it by itself once that tab has gone", async () => {
  const { client, script, fill, read, stored } = await account(150_000);
  await script.sync(joined({ state: { events: founding() } }, A));
  const { tab, timeline } = await read(A);
  await fill(A);
  await fill(B);
  await client.syncOnce();
  expect([await stored(), bodies(timeline).length]).toEqual([[150, 50], 150]);
  await tab.stop();
  await expect.poll(stored).toEqual([50, 50]);
});

test("a thread list keeps its room's history as a timeline does", async () => {
  const { client, script, fill, stored } = await account(0);
  script.on(/\/threads$/, () => ({ chunk: [] }));
  await watch(threadList(client.room(ROOM)).items$);
  await fill(ROOM);
  await client.syncOnce();
  expect(await stored()).toEqual([150]);
});

test("with no budget at all, the room list, the token, the session and the outbox stay, and history pages in again", async () => {
  const { client, script, storage, fill, stored } = await account(0);
  const events = long(100);
  // The preview is of a message that is not in the newest chunk.
  events.push(...Array.from({ length: 50 }, (_, n) => reactionTo(events[0], bob, `${n}`)));
  await fill(ROOM, events, { unread_notifications: { notification_count: 7, highlight_count: 2 } });
  script.on(/\/(send|media)\//, ({ path }) => (path.endsWith("config") ? {} : hang()));
  const room = client.room(ROOM);
  await sendAttachment(room, new File(["pixels"], "cat.png"));
  await room.sendText("unsent");
  await script.nth(/\/create$/);
  const kept = async () => [
    ...(await Promise.all(["session", "outbox", "summaries"].map((table) => storedIn(storage, table)))),
    (await storedIn(storage, "sync"))[0],
    await (await storedIn(storage, "files"))[0].text(),
  ];
  const before = await kept();
  await expect.poll(stored).toEqual([100]);
  expect(await kept()).toEqual(before);
  expect((await loaded(storageUsage$(client))).outbox).toBeGreaterThan(100);

  // A change of state has the preview worked out again.
  await script.sync(joined({ state: { events: [state(ada, "m.room.topic", { topic: "new" })] } }));
  expect(client.rooms$.get()).toMatchObject([{ preview: { body: "99" }, notificationCount: 7, highlightCount: 2 }]);
  const timeline = room.timeline();
  await watch(timeline.items$);
  expect([bodies(timeline)[0], timeline.paging$.get().older]).toEqual(["50", "idle"]);
  await pageToEnd(timeline);
  expect(bodies(timeline)).toEqual([...long(100).map(({ content }) => content.body), "cat.png", "unsent"]);
});

test("a thread's unread reply stays unread when the history around it is evicted", async () => {
  const { client, script, fill, stored } = await account(1000);
  const events = long().map((event) => ({ ...event, sender: me }));
  events[60] = inThread(events[0], bob, "reply");
  await fill(A, events);
  await client.syncOnce();
  await script.sync(joined({ timeline: { events: [text(me, "mine")] } }, A));
  expect([client.room(A).summary$.get().hasUnread, await stored()]).toEqual([true, [101]]);
});

test("an evicted thread is fetched again when it is next opened", async () => {
  const { client, script, fill, another, stored } = await account(0);
  const events = long(100);
  const reply = inThread(events[0], bob, "reply");
  events[1] = reply;
  script.on(/\/relations\//, () => ({ chunk: [reply] }));
  const open = async () => {
    const tab = await another();
    const thread = tab.room(ROOM).timeline({ thread: events[0].event_id });
    await watch(thread.items$);
    await expect.poll(() => bodies(thread)).toEqual(["0", "reply"]);
    return tab;
  };
  await fill(ROOM, events);
  await (await open()).stop();
  await client.syncOnce();
  expect(await stored()).toEqual([50]);
  await open();
});

test("when what cannot be evicted is over the budget, usage says so, and it is not measured over and over", async () => {
  const { client, script, fill, another, log } = await account(10_000);
  await fill(ROOM);
  await client.syncOnce();
  log.length = 0;
  await script.sync(joined({ timeline: { events: [], limited: false } }));
  await client.syncOnce();
  await client.stop();
  const next = await another();
  await next.syncOnce();
  expect(log).not.toContain("list state");
  const usage = await loaded(storageUsage$(next));
  expect(usage).toMatchObject({ history: 0, total: usage.essential, isBudgetTooSmall: true });
});

test("within the budget, nothing is measured, and a message writes no record for it", async () => {
  const { client, script, fill, log } = await account(10_000_000);
  await fill(ROOM, long(120));
  await client.syncOnce();
  expect(log).not.toContain("list state");
  log.length = 0;
  await script.sync(joined({ timeline: { events: [text(ada, "new")] } }));
  expect(log.filter((line) => line.startsWith("put"))).toEqual([
    "put rooms",
    "put summaries",
    "put sync",
    "put journal",
  ]);
});

test("what an earlier release stored, with no sizes, is counted and evicted", async () => {
  const { client, storage, fill, another, stored } = await account(Infinity);
  await fill(ROOM);
  await client.stop();
  await storage.connect("default").transact("write", async (tx) => {
    const { commit, lastId, recent } = await tx.get("journal", "");
    tx.put("journal", "", { commit, lastId, recent });
  });
  const roomy = await another({ cacheBudget: 300_000 });
  await roomy.syncOnce();
  await roomy.stop();
  expect(await stored()).toEqual([150]);
  await (await another({ cacheBudget: 100_000 })).syncOnce();
  expect(await stored()).toEqual([50]);
});

test("usage is near the size of the records as JSON, follows another tab, and is empty after signing out", async () => {
  const { client, storage, fill, another } = await account(Infinity);
  const usage$ = await watch(storageUsage$(await another()));
  await fill(ROOM);
  const records = await Promise.all(["summaries", "rooms", "chunks"].map((table) => storedIn(storage, table)));
  const json = JSON.stringify(records, (_key, value) => (value instanceof Map ? [...value] : value));
  await expect.poll(() => usage$.get().total / json.length).toBeCloseTo(1, 1);
  expect(usage$.get().history / usage$.get().total).toBeCloseTo(2 / 3, 1);
  await client.signOut();
  await until(usage$, ({ total }) => total === 0);
});

test("stop() leaves no timer of the budget or of usage, and no lock of a timeline", async () => {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  const { client, storage, fill } = await account(0);
  await fill(ROOM);
  await Promise.all([watch(client.room(ROOM).timeline().items$), watch(storageUsage$(client))]);
  await client.stop();
  expect(vi.getTimerCount()).toBe(0);
  expect(await storage.connect("default").lock(`reading:${ROOM}`, {}, async () => "free")).toBe("free");
});

test.each([-1, NaN, "1 GB"])("a budget of %s is refused", (cacheBudget) => {
  expect(() => createClient({ cacheBudget })).toThrow("cacheBudget must be a number of bytes");
});
