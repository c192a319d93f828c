import { indexedDbStorage, loaded, memoryStorage, outbox$, type ClientStorage } from "matrix-stores";
import { encryptedStorage, StorageKeyError } from "matrix-stores/encrypted-storage";
import { hang, offline, text } from "matrix-stores/testing";
import { describe, expect, test, vi } from "vitest";
import { ada, bodies, collect, joinedRoom, newClient, ROOM, session, watch } from "../../support/clients/clients.js";
import { spyOnStorage } from "../../support/storage/storage-spy.js";
import { useFakeIndexedDb } from "../../support/storage/fake-indexed-db.js";

useFakeIndexedDb();

const TABLES = ["journal", "session", "outbox", "encryption", "sync", "summaries", "rooms", "chunks"];
const under = (storage: ClientStorage, byte: number) =>
  encryptedStorage(storage, { key: new Uint8Array(32).fill(byte) });
const bare = (storage: ClientStorage, name: string, work) =>
  storage.connect(name, () => undefined).transact("write", work);
const dump = (storage: ClientStorage, name: string) =>
  bare(storage, name, (tx) => Promise.all(TABLES.map((table) => tx.list(table, ""))));

let accounts = 0;

/** A stopped account with a message, and two that are unsent. */
async function stored(storage: ClientStorage) {
  const name = `account ${++accounts}`;
  const { client, room, script, deliver } = await joinedRoom({ name, storage });
  await deliver(text(ada, "hello"));
  script.on(/\/send\//, hang);
  for (const word of ["one", "two"]) await room.sendText(word);
  await client.stop();
  const open = async (given: ClientStorage) => {
    const next = newClient({ name, storage: given, fetch: offline });
    const errors = collect(next.errors$);
    await next.start();
    const timeline = next.room(ROOM).timeline();
    await watch(timeline.items$);
    return { client: next, errors, bodies: bodies(timeline) };
  };
  return { name, open };
}

describe.each([
  ["memory", memoryStorage],
  ["IndexedDB", indexedDbStorage],
])("over %s", (_name, create) => {
  test("plain data is encrypted at the first use, and is all there", async () => {
    const storage = create();
    const { name, open } = await stored(storage);
    expect(await open(under(storage, 1))).toMatchObject({ bodies: ["hello", "one", "two"], errors: [] });
    const values = (await dump(storage, name)).flat();
    expect(values.filter((value) => !ArrayBuffer.isView(value) && !/^[\w+/=]+$/.test(value))).toEqual([]);
  });

  test("a wrong key, or none, is a clear error and changes nothing", async () => {
    const storage = create();
    const { name, open } = await stored(under(storage, 1));
    const before = await dump(storage, name);
    await expect(open(under(storage, 2))).rejects.toThrow(StorageKeyError);
    await expect(newClient({ name, storage: under(storage, 2) }).signIn(session)).rejects.toThrow(/not the one/);
    await expect(open(storage)).rejects.toThrow("The stored data is encrypted. Use encryptedStorage().");
    expect(await dump(storage, name)).toEqual(before);
    expect((await open(under(storage, 1))).bodies).toEqual(["hello", "one", "two"]);
  });

  test("after a sign-out any key will do, and a tab with the old one is stopped", async () => {
    const storage = create();
    const { name, open } = await stored(under(storage, 1));
    const old = newClient({ name, storage: under(storage, 1), fetch: async () => Response.json({}) });
    await old.signOut();
    const { client } = await open(under(storage, 2));
    await client.signIn(session);
    await expect(old.signIn(session)).rejects.toThrow(StorageKeyError);
  });
});

test.each([
  ["changed", (tx, [key], [value]) => tx.put("outbox", key, value.with(-1, value.at(-1) ^ 1))],
  ["copied from another key", (tx, [key], [, value]) => tx.put("outbox", key, value)],
  ["from another table", async (tx, [key]) => tx.put("outbox", key, await tx.get("sync", ""))],
  [
    "in plain",
    (tx, [key]) =>
      tx.put("outbox", key, {
        roomId: ROOM,
        order: 1,
        key: "k",
        type: "t",
        content: {},
        timestamp: 1,
        state: "queued",
      }),
  ],
])("a record that is %s is reported and never used", async (_how, tamper) => {
  const storage = memoryStorage();
  const { name, open } = await stored(under(storage, 1));
  await bare(storage, name, async (tx) => tamper(tx, await tx.keys("outbox"), await tx.list("outbox", "")));
  const { client, errors } = await open(under(storage, 1));
  expect(await loaded(outbox$(client.room(ROOM)))).toMatchObject([{ content: { body: "two" } }]);
  expect(errors[0]).toMatchObject({ reason: "damaged" });
});

test("a plain cache that cannot be decoded is dropped, and the rest is encrypted", async () => {
  const storage = indexedDbStorage();
  const { name, open } = await stored(storage);
  await bare(storage, name, (tx) => tx.put("rooms", ROOM, { "matrix-stores.room": "{" }));
  const { client, errors } = await open(under(storage, 1));
  expect(await loaded(outbox$(client.room(ROOM)))).toHaveLength(2);
  expect([errors, await loaded(client.rooms$)]).toMatchObject([[{ reason: "damaged" }], []]);
});

test("encrypting drops cached media without reading it", async () => {
  const storage = memoryStorage();
  const { name, open } = await stored(storage);
  await bare(storage, name, (tx) => tx.put("files", "media/mxc://example.org/a ", new Blob(["large"])));
  const reads: string[] = [];
  await open(
    under(
      spyOnStorage(storage, (operation, table) => void (table === "files" && reads.push(operation))),
      1,
    ),
  );
  expect([reads, await bare(storage, name, (tx) => tx.keys("files"))]).toEqual([["keys", "clear"], []]);
});

test("a session that has been changed is an error, and not a sign-out", async () => {
  const storage = memoryStorage();
  const { name, open } = await stored(under(storage, 1));
  await bare(storage, name, async (tx) => tx.put("session", "", (await tx.get("session", "")).subarray(0, -1)));
  await expect(open(under(storage, 1))).rejects.toThrow(/session is damaged/);
});

test("a key function is called once, and not before the storage is used", async () => {
  const key = vi.fn(async () => new ArrayBuffer(32));
  const client = newClient({ storage: encryptedStorage(memoryStorage(), { key }) });
  expect(key).not.toHaveBeenCalled();
  await Promise.all([client.start(), client.start()]);
  expect(key).toHaveBeenCalledOnce();
});

test("a key that is not 32 bytes is named, and never quoted", async () => {
  expect(() => encryptedStorage(memoryStorage(), { key: "hunter2" })).toThrow(
    /must be 32 bytes, and is of type string\./,
  );
  const storage = encryptedStorage(memoryStorage(), { key: () => new Uint8Array(16) });
  await expect(newClient({ storage }).start()).rejects.toThrow(/is 16 bytes/);
});
