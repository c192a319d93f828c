import "fake-indexeddb/auto";
import { indexedDbStorage, memoryStorage } from "matrix-stores";
import { offline, text } from "matrix-stores/testing";
import { describe, expect, test } from "vitest";
import { ada, bodies, joinedRoom, until } from "../support/clients.js";
import { storageContract } from "../support/storage-contract.js";
import { spyOnStorage } from "../support/storage-spy.js";

describe.each([
  ["memory", memoryStorage],
  ["IndexedDB", indexedDbStorage],
])("%s storage", (_name, storage) => {
  test.each(Object.entries(storageContract))("%s", async (_rule, { run, expected }) => {
    expect(await run(storage())).toEqual(expected);
  });
});

test("the database states its format version", async () => {
  await joinedRoom({ name: "versioned", storage: indexedDbStorage() });
  expect(await indexedDB.databases()).toContainEqual({ name: "matrix-stores:versioned", version: 1 });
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

test.each(["chunks", "summaries", "sync"])(
  "when writing to %s fails, the token does not get ahead of the data",
  async (broken) => {
    let isBroken = false;
    const storage = spyOnStorage(memoryStorage(), (operation, table) => {
      if (isBroken && operation === "put" && table === broken) throw new Error("disk error");
    });
    const { client, timeline, deliver } = await joinedRoom({ storage });
    isBroken = true;
    const delivered = deliver(text(ada, "precious"));
    expect((await until(client.sync$, ({ error }) => error)).error?.message).toBe("disk error");
    expect(bodies(timeline)).toEqual([]);
    isBroken = false;
    await delivered;
    expect(bodies(timeline)).toEqual(["precious"]);
  },
);
