import { downloadMedia, loaded, memoryStorage, StorageError, storageUsage$ } from "matrix-stores";
import { encryptedStorage } from "matrix-stores/encrypted-storage";
import { failure, offline, redactionOf, text } from "matrix-stores/testing";
import { expect, test } from "vitest";
import { ada, bodies, joinedRoom, messagesOf, newClient, session } from "../../support/clients/clients.js";
import { serveHistory } from "../../support/clients/history.js";
import { spyOnStorage } from "../../support/storage/storage-spy.js";
import { storedIn } from "../../support/storage/stored.js";

const MEDIA = /\/media\/(download|thumbnail)\//;
const uri = (name: string) => `mxc://example.org/${name}`;
const image = (bytes = 10_000) => new Response("x".repeat(bytes), { headers: { "content-type": "image/png" } });

async function mediaRoom(options = {}) {
  const scene = await joinedRoom(options);
  const { client, script, storage } = scene;
  script.on(MEDIA, () => image());
  return {
    ...scene,
    get: (name: string, more = {}) => downloadMedia(client, uri(name), more),
    fetches: () => script.asked(MEDIA).length,
    /** The media IDs of the stored files. */
    async cached() {
      const keys = await storage.connect("default").transact("read", (tx) => tx.keys("files"));
      return keys.flatMap((key) => /^media\/.*\/(\w+) /.exec(key)?.[1] ?? []);
    },
    /** Holds downloads until the result is called. */
    hold() {
      let release;
      const released = new Promise((resolve) => (release = resolve));
      script.on(MEDIA, () => released.then(() => image()));
      return release;
    },
  };
}

test("a file and each size of its thumbnail are fetched once, and are there offline after a restart", async () => {
  const { client, script, another, fetches } = await mediaRoom();
  script.on(/thumbnail/, ({ url }) =>
    image(Number(url.searchParams.get("width")) + url.searchParams.get("method").length),
  );
  const forms = [
    undefined,
    { width: 32, height: 32 },
    { width: 32, height: 32, method: "crop" },
    { width: 96, height: 96 },
  ];
  const all = async (from) =>
    (await Promise.all(forms.map((thumbnail) => downloadMedia(from, uri("a"), { thumbnail })))).map(
      ({ size, type }) => `${size} ${type}`,
    );
  const expected = ["10000 image/png", "37 image/png", "36 image/png", "101 image/png"];
  expect(await all(client)).toEqual(expected);
  await client.stop();
  script.on(/./, offline);
  expect([await all(await another()), fetches()]).toEqual([expected, 4]);
});

test("an error is not cached", async () => {
  const { script, get, cached } = await mediaRoom();
  const recover = script.on(MEDIA, () => failure(404, "M_NOT_FOUND"));
  await expect(get("a")).rejects.toMatchObject({ errcode: "M_NOT_FOUND" });
  expect(await cached()).toEqual([]);
  recover();
  expect((await get("a")).size).toBe(10_000);
});

test("two tabs that ask at once share one download, and one takes over when the other gives up", async () => {
  const { script, another, get, hold, fetches } = await mediaRoom();
  const [second, third] = [await another(), await another()];
  const release = hold();
  const controller = new AbortController();
  const first = get("a", { signal: controller.signal });
  await script.nth(MEDIA);
  const others = Promise.all([second, third].map((tab) => downloadMedia(tab, uri("a"))));
  controller.abort();
  await expect(first).rejects.toMatchObject({ name: "AbortError" });
  await script.nth(MEDIA, 2);
  release();
  expect([(await others).map(({ size }) => size), fetches()]).toEqual([[10_000, 10_000], 2]);
});

test("media keeps to half of the budget, and the least recently used goes first", async () => {
  const { client, get, cached } = await mediaRoom({ cacheBudget: 95_000 });
  for (const name of ["a", "b", "c", "d", "a", "e"]) await get(name);
  expect(await cached()).toEqual(["a", "c", "d", "e"]);
  expect((await loaded(storageUsage$(client))).media).toBe(40_800);
});

test("a file that is too large for the cache is given, and pushes nothing out", async () => {
  const { script, get, cached } = await mediaRoom({ cacheBudget: 95_000 });
  await get("small");
  script.on(MEDIA, () => image(100_000));
  expect([(await get("large")).size, await cached()]).toEqual([100_000, ["small"]]);
});

test("media that a lowered budget has no room for is dropped, and is not stored again", async () => {
  const { client, another, get, cached } = await mediaRoom();
  await get("a");
  await client.stop();
  const next = await another({ cacheBudget: 1000 });
  await next.syncOnce();
  await downloadMedia(next, uri("b"));
  expect(await cached()).toEqual([]);
});

test("on a full disk a download succeeds and evicts nothing, and media goes before history does", async () => {
  let isFull = () => false;
  const storage = spyOnStorage(memoryStorage(), (operation, table) => {
    if (operation === "put" && isFull(table)) throw new StorageError("Storage is full.", "full");
  });
  const { script, timeline, update, deliver, get, cached, errors } = await mediaRoom({ storage });
  const slice = serveHistory(
    script,
    Array.from({ length: 100 }, (_, n) => text(ada, `${n}`)),
  );
  for (const from of [0, 50]) await update(slice(from, from + 50, false));
  await get("a");
  isFull = (table) => table === "files";
  expect([(await get("b")).size, await cached()]).toEqual([10_000, ["a"]]);

  let refusals = 1;
  isFull = () => refusals-- > 0;
  await deliver(text(ada, "new"));
  expect([await cached(), bodies(timeline).length, errors]).toEqual([[], 101, []]);
});

test("a cache that cannot be read does not fail a download", async () => {
  const storage = spyOnStorage(memoryStorage(), (operation, table) => {
    if (operation === "get" && table === "files") throw new StorageError("The disk failed.", "failed");
  });
  const { get, errors } = await mediaRoom({ storage });
  expect([(await get("a")).size, errors]).toMatchObject([10_000, [{ reason: "failed" }]]);
});

test("signing out wipes the media, and ends a download", async () => {
  const { client, script, storage, get, hold } = await mediaRoom();
  await get("a");
  hold();
  const late = get("b").catch((error) => error.name);
  await script.nth(MEDIA, 2);
  await client.signOut();
  expect([await late, await storedIn(storage, "files")]).toEqual(["SignedOutError", []]);
  await expect(get("a")).rejects.toMatchObject({ name: "SignedOutError" });
});

test.each([
  ["after sign-out", (client) => client.signOut()],
  ["under the next account", (client) => client.signIn({ ...session, userId: "@next:example.org" })],
])("a download that ends %s, in a tab that has not heard of it, stores nothing", async (_name, change) => {
  const { client, script, storage, hold } = await mediaRoom();
  const release = hold();
  const late = downloadMedia(newClient({ storage, fetch: script.fetch }), uri("a"));
  await script.nth(MEDIA);
  await change(client);
  release();
  await late;
  expect(await storedIn(storage, "files")).toEqual([]);
});

test("stop() ends a download that is still looking in the cache", async () => {
  const { client, get, fetches } = await mediaRoom();
  const download = get("a").catch((error) => error.name);
  await client.stop();
  expect([await download, fetches()]).toEqual(["AbortError", 0]);
});

test("redacting an image deletes its file and its thumbnails, and no others", async () => {
  const { client, timeline, deliver, get, cached } = await mediaRoom();
  const sent = text(ada, "cat", { msgtype: "m.image", url: uri("cat"), info: { thumbnail_url: uri("small") } });
  await deliver(sent);
  for (const thumbnail of [undefined, { width: 32, height: 32 }])
    await downloadMedia(client, messagesOf(timeline)[0], { thumbnail });
  await get("cat2");
  expect(await cached()).toEqual(["cat", "cat2", "small"]);
  await deliver(redactionOf(sent, ada));
  expect(await cached()).toEqual(["cat2"]);
});

test("neither encrypting a storage nor trying a wrong key on it loads the cached media", async () => {
  const { client, script, storage, get, cached } = await mediaRoom();
  await get("a");
  await client.stop();
  const loads: string[] = [];
  const spied = spyOnStorage(storage, (operation, table, key) => {
    if (table === "files" && (operation === "list" ? key === "" : key?.startsWith("media/"))) loads.push(key);
  });
  const withKey = (byte: number) =>
    newClient({ storage: encryptedStorage(spied, { key: new Uint8Array(32).fill(byte) }), fetch: script.fetch });
  const converted = withKey(1);
  await converted.start();
  expect([loads, await cached()]).toEqual([[], []]);
  await downloadMedia(converted, uri("b"));
  await converted.stop();
  loads.length = 0;
  await expect(withKey(2).start()).rejects.toMatchObject({ reason: "denied" });
  expect([loads, await cached()]).toEqual([[], ["b"]]);
});
