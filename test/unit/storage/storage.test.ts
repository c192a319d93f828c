import { indexedDbStorage, loaded, loadLeftRooms, memoryStorage } from "matrix-stores";
import { encryptedStorage } from "matrix-stores/encrypted-storage";
import { createScript, member, offline, text } from "matrix-stores/testing";
import { describe, expect, test } from "vitest";
import {
  ada,
  bodies,
  collect,
  eventsOf,
  founding,
  joined,
  joinedRoom,
  live,
  liveClient,
  newClient,
  ROOM,
  scriptedClient,
  session,
  until,
  watch,
} from "../../support/clients/clients.js";
import { storageContract } from "../../support/storage/storage-contract.js";
import { spyOnStorage } from "../../support/storage/storage-spy.js";
import { storedIn } from "../../support/storage/stored.js";
import { useFakeIndexedDb } from "../../support/storage/fake-indexed-db.js";

useFakeIndexedDb();

describe.each([
  ["memory", memoryStorage],
  ["IndexedDB", indexedDbStorage],
  ["encrypted memory", () => encryptedStorage(memoryStorage(), { key: new Uint8Array(32) })],
])("%s storage", (_name, storage) => {
  test.each(Object.entries(storageContract))("%s", async (_rule, { run, expected }) => {
    expect(await run(storage())).toEqual(expected);
  });
});

test("the database states its format version", async () => {
  await joinedRoom({ name: "versioned", storage: indexedDbStorage() });
  expect(await indexedDB.databases()).toContainEqual({ name: "matrix-stores:versioned", version: 3 });
});

test("a warm start reads the summaries, and nothing else of any room", async () => {
  const { client, storage, another, deliver } = await joinedRoom();
  await deliver(text(ada, "hello"));
  await client.stop();
  const tables = new Set();
  const warm = await another({
    fetch: offline,
    storage: spyOnStorage(storage, (_operation, table) => tables.add(table)),
  });
  await until(warm.sync$, ({ status }) => status === "offline");
  expect(warm.rooms$.get()).toEqual(client.rooms$.get());
  expect([...tables].sort()).toEqual(["journal", "outbox", "session", "summaries", "sync"]);
});

test("a small room is two records, and a message reads and writes no others of it", async () => {
  let operations: string[] = [];
  const storage = spyOnStorage(memoryStorage(), (operation, table) => operations.push(`${operation} ${table}`));
  const { script } = await scriptedClient({ storage });
  const receipt = { type: "m.receipt", content: { $read: { "m.read": { [ada]: { ts: 1 } } } } };
  await script.sync(joined({ timeline: { events: founding() }, ephemeral: { events: [receipt] } }));
  await script.sync(joined({ timeline: { events: founding() } }, "!other:example.org"));
  const puts = ["journal", "rooms", "summaries", "sync"].map((table) => `put ${table}`);
  // The second message finds the room still in memory.
  for (const gets of [["journal", "rooms", "summaries"], ["journal"]]) {
    operations = [];
    await script.sync(joined({ timeline: { events: [text(ada, "hello")] } }));
    expect(operations.sort()).toEqual([...gets.map((table) => `get ${table}`), ...puts]);
  }
  for (const table of ["state", "receipts", "chunks"]) expect(await storedIn(storage, table)).toEqual([]);
});

test("a first sync does not look for rooms that it knows are not stored", async () => {
  const script = createScript();
  const reads: string[] = [];
  const storage = spyOnStorage(memoryStorage(), (operation, table) => operation === "get" && reads.push(table));
  void script.sync({ rooms: { join: Object.fromEntries(Array.from({ length: 120 }, (_, n) => [`!r${n}:x`, {}])) } });
  const client = await liveClient(session, { storage, fetch: script.fetch });
  expect(client.rooms$.get()).toHaveLength(120);
  expect(reads).not.toContain("rooms");
});

test("a room that is stored as left between two slices of a first sync is replaced whole", async () => {
  const script = createScript();
  const storage = memoryStorage();
  const others = Array.from({ length: 600 }, (_, n) => [`!r${n}:x`, {}]);
  void script.sync({ rooms: { join: Object.fromEntries([...others, [ROOM, { state: { events: founding() } }]]) } });
  const crowd = Array.from({ length: 70 }, (_, n) => member(`@user${n}:example.org`));
  const left = { rooms: { leave: { [ROOM]: { state: { events: crowd } } } } };
  script.on(/\/sync$/, ({ url }) => (url.searchParams.get("filter").includes("include_leave") ? left : undefined));
  const client = newClient({ storage, fetch: script.fetch });
  const summaries = collect(client.room(ROOM).summary$);
  await client.signIn(session);
  await client.start();
  await until(client.sync$, ({ progress }) => progress);
  await loadLeftRooms(client);
  await live(client);
  expect(summaries.slice(-2)).toMatchObject([{ membership: "leave" }, { membership: "join", memberCount: 3 }]);
  expect(await storedIn(storage, "state")).toEqual([]);
});

test("state and receipts are whole as they outgrow the room's record, and their pages go when the room starts afresh", async () => {
  const { client, script, another, storage, room, timeline, update, errors } = await joinedRoom();
  const message = text(ada, "hello");
  await update({ timeline: { events: [message] } });
  await watch(room.members$);
  for (let count = 10; count <= 140; count += 10) {
    const users = Array.from({ length: 10 }, (_, n) => `@user${count + n}:example.org`);
    const read = { "m.read": Object.fromEntries(users.map((userId) => [userId, { ts: 1 }])) };
    await update({
      state: { events: users.map((userId) => member(userId, { displayname: userId.slice(1, 8) })) },
      ephemeral: { events: [{ type: "m.receipt", content: { [message.event_id]: read } }] },
    });
    expect([room.members$.get().length, eventsOf(timeline)[0].readBy.length]).toEqual([3 + count, count]);
  }
  expect(await loaded((await another()).room(ROOM).members$)).toEqual(room.members$.get());
  expect(await storedIn(storage, "state")).toHaveLength(4);

  await script.sync({ rooms: { leave: { [ROOM]: {} } } });
  await update({ state: { events: founding() } });
  expect([room.members$.get().length, client.rooms$.get()[0].memberCount]).toEqual([3, 3]);
  expect([await storedIn(storage, "state"), errors]).toEqual([[], []]);
});

test.each(["rooms", "chunks", "summaries", "sync"])(
  "when writing to %s fails, the token does not get ahead of the data",
  async (broken) => {
    let isBroken = false;
    const storage = spyOnStorage(memoryStorage(), (operation, table) => {
      if (isBroken && operation === "put" && table === broken) throw new Error("disk error");
    });
    const { client, timeline, deliver } = await joinedRoom({ storage });
    // A full chunk, which the next message moves out of the room's record.
    await deliver(...Array.from({ length: 50 }, (_, n) => member(`@user${n}:example.org`)));
    isBroken = true;
    const delivered = deliver(text(ada, "precious"));
    expect((await until(client.sync$, ({ error }) => error)).error?.message).toBe("disk error");
    expect(bodies(timeline)).toEqual([]);
    isBroken = false;
    await delivered;
    expect(bodies(timeline)).toEqual(["precious"]);
  },
);
