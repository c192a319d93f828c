import { readFileSync } from "node:fs";
import { IDBFactory } from "fake-indexeddb";
import { indexedDbStorage, loaded, outbox$, retrySend, storageUsage$, toDeviceMessages$ } from "matrix-stores";
import { encryption } from "matrix-stores/crypto";
import { createScript, hang, text } from "matrix-stores/testing";
import { expect, test, vi } from "vitest";
import { ada, bodies, collect, eventsOf, me, newClient, outline, until, watch } from "../../support/clients/clients.js";
import { dumpDatabase, restoreDatabase } from "../../support/storage/database-dump.js";
import { useFakeIndexedDb } from "../../support/storage/fake-indexed-db.js";

useFakeIndexedDb();

const [PLAIN, SECRET] = ["!plain:example.org", "!secret:example.org"];
const FORMATS = [1, 2, 3];
const fixture = (version: number) =>
  readFileSync(new URL(`../../fixtures/format-${version}.json`, import.meta.url), "utf8");

/** If a test here fails, add a migration. Do not change the fixture: users have that format on their disks. */
async function openFormat(version: number, options = {}) {
  vi.stubGlobal("indexedDB", new IDBFactory());
  const dump = await restoreDatabase(fixture(version));
  const script = createScript();
  script.on(/\/sync$/, ({ url }) => (url.searchParams.get("timeout") === "0" ? { next_batch: "later" } : hang()));
  const client = newClient({ storage: indexedDbStorage(), fetch: script.fetch, ...options });
  return { dump, script, client, room: client.room(PLAIN), errors: collect(client.errors$) };
}

test("the current format has a fixture, with records in every table", async () => {
  const { client, dump } = await openFormat(1);
  await client.start();
  const { version, tables } = JSON.parse(await dumpDatabase(dump.name));
  const recorded = Object.entries(JSON.parse(fixture(version)).tables).filter(([, records]) => records.length > 0);
  expect(recorded.map(([table]) => table)).toEqual(Object.keys(tables));
});

test.each(FORMATS)(
  "format %i shows its session, rooms, gaps, threads and unsent messages with no network",
  async (version) => {
    const { client, room, script, errors } = await openFormat(version);
    script.on(/./, hang);
    await client.start();
    expect(client.session$.get()).toMatchObject({ status: "signed-in", userId: me, deviceId: "DEVICE" });
    expect(client.rooms$.get().toSorted((a, b) => b.name.localeCompare(a.name))).toMatchObject([
      { id: SECRET, name: "Secret", encryption: "on" },
      { id: PLAIN, name: "Plain", encryption: "off", notificationCount: 2, highlightCount: 1 },
    ]);
    expect(await loaded(client.accountData$("org.example.setting"))).toEqual({ on: true });
    expect((await loaded(room.state$("m.room.member", ada))).content.displayname).toBe("Ada");

    const [timeline, thread, secret] = [
      room.timeline(),
      room.timeline({ thread: "$root" }),
      client.room(SECRET).timeline(),
    ];
    await Promise.all([timeline, thread, secret].map(({ items$ }) => watch(items$)));
    expect(bodies(thread)).toEqual(["a thread", "a reply"]);
    expect(eventsOf(secret)).toMatchObject([{ unreadable: "pending", senderName: "Ada", readBy: { length: 65 } }]);
    expect(outline(timeline)).toEqual([
      "before the gap",
      "gap",
      "after the gap",
      "a thread",
      "refused",
      "unsent",
      "notes.txt",
    ]);
    expect(eventsOf(timeline).slice(1)).toMatchObject([
      { edited: true, reactions: [{ key: "👍", mine: true }], readBy: [] },
      { thread: { count: 1 }, readBy: [ada] },
      { sendState: "failed", error: { errcode: "M_FORBIDDEN" } },
      { sendState: "queued", reactions: [{ key: "🎉" }] },
      { sendState: "queued", upload: {} },
    ]);
    expect(errors).toEqual([]);
  },
);

test.each(FORMATS)("format %i, which has no sizes, is measured and held to the budget", async (version) => {
  const { client: unbounded, script } = await openFormat(version, { cacheBudget: Infinity });
  script.on(/\/(send|media)\//, hang);
  await unbounded.start();
  const before = await loaded(storageUsage$(unbounded));
  expect(before.history).toBeGreaterThan(0);
  await unbounded.stop();
  const client = newClient({ storage: indexedDbStorage(), fetch: script.fetch, cacheBudget: 1000 });
  const errors = collect(client.errors$);
  await client.start();
  const after = await until(storageUsage$(client), (usage) => usage?.history === 0);
  expect([after.total < before.total, client.rooms$.get().length, errors]).toEqual([true, 2, []]);
});

test.each(FORMATS)(
  "format %i carries on: from its sync token, into its gap, and with its outbox under the same IDs",
  async (version) => {
    const { client, room, script, dump, errors } = await openFormat(version);
    script.on(/\/messages$/, () => ({ chunk: [{ ...text(ada, "in the gap"), event_id: "$in-the-gap" }] }));
    script.on(/\/send\//, ({ path }) => ({ event_id: `$${path.split("/").at(-1)}` }));
    script.on(/\/create$/, () => ({ content_uri: "mxc://example.org/file" }));
    script.on(/\/upload\//, () => ({}));
    await client.start();
    const sync = await script.nth(/\/sync$/);
    expect(sync.url.searchParams.get("since")).toBe("s2");
    expect(sync.headers.get("authorization")).toBe("Bearer made-up-access-token");

    const timeline = room.timeline();
    await watch(timeline.items$);
    await timeline.loadOlder();
    expect((await script.nth(/\/messages$/)).url.searchParams.get("from")).toBe("into-the-gap");
    expect(bodies(timeline)).toContain("in the gap");

    await retrySend(room, (await loaded(outbox$(room)))[0].key);
    await script.nth(/\/send\//, 4);
    const keys = dump.tables.outbox.map(([, entry]) => entry.key);
    expect(script.asked(/\/send\//).map(({ path, body }) => [path.split("/").at(-1), body])).toMatchObject([
      [keys[0], { body: "refused" }],
      [keys[1], { body: "unsent" }],
      [keys[2], { "m.relates_to": { event_id: `$${keys[1]}` } }],
      [keys[3], { url: "mxc://example.org/file" }],
    ]);
    expect(script.asked(/\/upload\//)).toMatchObject([{ body: "the file's bytes" }]);
    expect(errors).toEqual([]);
  },
);

test.each(FORMATS)(
  "format %i delivers the to-device messages that the key store had yet to take in",
  async (version) => {
    const { client, script } = await openFormat(version, { encryption: encryption() });
    script.on(/\/keys\/query$/, () => ({ device_keys: {} }));
    script.on(/\/keys\/upload$/, hang);
    const notes = collect(toDeviceMessages$(client, "org.example.note"));
    await client.start();
    await expect.poll(() => notes, { timeout: 15_000 }).toMatchObject([{ content: { note: "for this device" } }]);
  },
);

test("format 2 holds a room's sends for a change that was under way", async () => {
  const { client } = await openFormat(2);
  await client.start();
  const room = client.room(SECRET);
  await room.sendText("not yet");
  const [{ error }] = await until(outbox$(room), ([entry]) => entry?.error);
  expect(error.name).toBe("SendWaitingError");
});
