import { loaded, memoryStorage, StorageError } from "matrix-stores";
import { getTokenOwner } from "matrix-stores/api";
import { createScript, hang, member, text } from "matrix-stores/testing";
import { afterEach, expect, test, vi } from "vitest";
import {
  ada,
  bodies,
  collect,
  founding,
  joined,
  joinedRoom,
  live,
  newClient,
  pageToEnd,
  ROOM,
  session,
  until,
  watch,
} from "../../support/clients/clients.js";
import { serveHistory } from "../../support/clients/history.js";
import { spyOnStorage } from "../../support/storage/storage-spy.js";
import { storedChunks, storedIn } from "../../support/storage/stored.js";
import { useFakeIndexedDb } from "../../support/storage/fake-indexed-db.js";

useFakeIndexedDb();

const numbered = (count: number) => Array.from({ length: count }, (_, n) => text(ada, `${n}`));
const storedEvents = async (storage) => (await storedChunks(storage)).flatMap((chunk) => chunk.events).length;

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

test("the cache keeps a room's newest 5,000 events, and paging finds the rest again", async () => {
  const { client, storage, script, update } = await joinedRoom();
  const events = numbered(6000);
  const slice = serveHistory(script, events);
  for (let from = 0; from < 6000; from += 250) await update(slice(from, from + 250, false));
  expect(await storedEvents(storage)).toBe(5000);

  const timeline = client.room(ROOM).timeline();
  const seen = new Set();
  timeline.items$.subscribe((items) => items.forEach((item) => item.content && seen.add(item.content.body)));
  await pageToEnd(timeline, "older", 500);
  expect(seen.size).toBe(6000);

  await update({ timeline: { events: [text(ada, "while reading")] } });
  expect(bodies(timeline)[0]).toBe("0");
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 3_700_000 });
  await update({ timeline: { events: [text(ada, "an hour later")] } });
  expect(await storedEvents(storage)).toBeLessThanOrEqual(5000);
}, 60_000);

/** A storage that refuses writes while `disk.isFull` says so. */
function limitedStorage() {
  const disk = { isFull: (_table: string) => false };
  const storage = spyOnStorage(memoryStorage(), (operation, table) => {
    if (operation === "put" && disk.isFull(table)) throw new StorageError("Storage is full.", "full");
  });
  return { disk, storage };
}

test("when the quota is full, history is dropped and the write goes through", async () => {
  const { disk, storage } = limitedStorage();
  const { timeline, script, update, deliver, errors } = await joinedRoom({ storage });
  const slice = serveHistory(script, numbered(200));
  for (let from = 0; from < 200; from += 50) await update(slice(from, from + 50, false));
  let refusals = 1;
  disk.isFull = () => refusals-- > 0;
  await deliver(text(ada, "new"));
  expect([await storedEvents(storage), bodies(timeline).at(-1)]).toEqual([51, "new"]);
  expect(errors).toMatchObject([{ reason: "full" }]);
  await pageToEnd(timeline);
  expect(bodies(timeline)).toHaveLength(201);
});

test("damage that is met while making room rebuilds the cache", async () => {
  const { disk, storage } = limitedStorage();
  const { client, script, update, errors } = await joinedRoom({ storage });
  await script.sync(joined({ state: { events: founding() } }, "!other:example.org"));
  await storage.connect("default").transact("write", async (tx) => tx.put("rooms", "!other:example.org", 7));
  disk.isFull = () => client.rooms$.get().length > 0 && errors.length === 0;
  await update({ timeline: { events: [text(ada, "new")] } });
  expect(errors).toMatchObject([{ reason: "damaged" }]);
});

test("when nothing is left to drop, sync says that storage is full, and later loses nothing", async () => {
  const { disk, storage } = limitedStorage();
  const { client, timeline, deliver } = await joinedRoom({ storage });
  disk.isFull = () => true;
  const delivered = deliver(text(ada, "new"));
  expect((await until(client.sync$, ({ error }) => error)).error).toMatchObject({ reason: "full" });
  expect(client.rooms$.get()).toHaveLength(1);
  disk.isFull = () => false;
  await delivered;
  expect(bodies(timeline)).toEqual(["new"]);
});

test("a message that does not fit takes the cache's place, or else is refused", async () => {
  const { disk, storage } = limitedStorage();
  const { client, room } = await joinedRoom({ storage });
  await client.stop();
  disk.isFull = (table) => table === "outbox" && client.rooms$.get().length > 0;
  await room.sendText("precious");
  expect([client.rooms$.get(), await storedIn(storage, "outbox")]).toMatchObject([
    [],
    [{ content: { body: "precious" } }],
  ]);
  disk.isFull = (table) => table === "outbox";
  await expect(room.sendText("too much")).rejects.toMatchObject({ reason: "full" });
  expect(client.session$.get().status).toBe("signed-in");
});

test.each(["sync", "summaries", "rooms", "state", "chunks"])(
  "a damaged record in %s rebuilds the cache, and keeps the session and the outbox",
  async (table) => {
    const { client, storage, script, room, deliver } = await joinedRoom();
    // Too much for the room's own record, so that its state and its older events have records of their own.
    await deliver(...Array.from({ length: 70 }, (_, n) => member(`@user${n}:example.org`)), text(ada, "old"));
    script.on(/\/send\//, hang);
    await room.sendText("unsent");
    await client.stop();
    await storage
      .connect("default")
      .transact("write", async (tx) => (await tx.keys(table)).forEach((key) => tx.put(table, key, { token: 7 })));
    const first = {
      ...joined({ state: { events: founding() }, timeline: { events: [text(ada, "fresh")] } }),
      next_batch: "new",
    };
    script.on(/\/sync$/, ({ url }) => (url.searchParams.has("since") ? hang() : first));

    const next = newClient({ storage, fetch: script.fetch });
    const errors = collect(next.errors$);
    await next.start();
    const timeline = next.room(ROOM).timeline();
    await watch(timeline.items$);
    await expect.poll(() => bodies(timeline)).toEqual(["fresh", "unsent"]);
    expect(errors).toMatchObject([{ reason: "damaged" }]);
  },
);

test("when IndexedDB is denied, it runs in memory and says so", async () => {
  vi.spyOn(indexedDB, "open").mockImplementation(() => {
    throw new DOMException("Not in this frame.", "SecurityError");
  });
  const script = createScript();
  const client = newClient({ storage: undefined, fetch: script.fetch });
  const errors = collect(client.errors$);
  await client.signIn(session);
  await client.start();
  await live(client);
  await script.sync(joined({ timeline: { events: [text(ada, "hello")] } }));
  expect((await loaded(client.room(ROOM).timeline().items$)).at(-1).content.body).toBe("hello");
  expect(errors).toMatchObject([{ reason: "denied", message: expect.stringContaining("Running in memory") }]);
});

test.each([
  ["claims", () => new Response("{}", { headers: { "content-length": "2000" } })],
  ["turns out", () => new Response(new ReadableStream({ pull: (body) => body.enqueue(new Uint8Array(100)) }))],
])("an answer that %s to be over the limit is refused, and not asked for again", async (_name, answer) => {
  const { client, script } = await joinedRoom();
  script.on(/whoami$/, answer);
  await expect(client.request(getTokenOwner(), { maxBytes: 1000 })).rejects.toMatchObject({ reason: "too-large" });
  expect(script.asked(/whoami$/)).toHaveLength(1);
});

test("a sync that is over the limit waits before it is asked for again", async () => {
  const { client, script } = await joinedRoom();
  script.on(/\/sync$/, () => new Response("{}", { headers: { "content-length": `${2 ** 30}` } }));
  void script.sync({});
  const { error, retryAt } = await until(client.sync$, ({ status }) => status === "offline");
  expect(error.message).toContain("more than the limit of 419430400 bytes");
  expect(retryAt - Date.now()).toBeGreaterThan(25_000);
});
