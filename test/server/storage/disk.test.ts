import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { IDBFactory } from "fake-indexeddb";
import { downloadMedia, memoryStorage, sendAttachment } from "matrix-stores";
import { encryption } from "matrix-stores/crypto";
import { encryptedStorage } from "matrix-stores/encrypted-storage";
import { diskStorage } from "matrix-stores/node";
import { describe, expect, inject, onTestFinished, test, vi } from "vitest";
import { sharedRoom } from "../../support/bare-api/rooms.js";
import { collect, joinedRoom, live, messagesOf, newClient } from "../../support/clients/clients.js";
import { ENCRYPTED_ROOM, encryptedRoom, newDevice, reads, timelineOf } from "../../support/clients/encrypted.js";
import { fileIn, foundIn, newDirectory, startProcess } from "../../support/storage/disk.js";
import { storageContract } from "../../support/storage/storage-contract.js";
import { spyOnStorage } from "../../support/storage/storage-spy.js";

const homeserver = inject("synapse");
const key = new Uint8Array(32).fill(7);
const NODES = [
  ["this Node", () => process.execPath],
  ["node:sqlite", () => inject("nodeWithSqlite")],
] as const;

describe.each([
  ["disk", () => diskStorage(newDirectory())],
  ["encrypted disk", () => encryptedStorage(diskStorage(newDirectory()), { key })],
])("%s storage", (_name, storage) => {
  test.each(Object.entries(storageContract))("%s", async (_rule, { run, expected }) => {
    expect(await run(storage())).toEqual(expected);
  });
});

test("on node:sqlite, it keeps the contract too", async () => {
  const { call } = await startProcess(inject("nodeWithSqlite"));
  const expected = Object.entries(storageContract).map(([rule, { expected }]) => [rule, expected]);
  expect(await call("contract", newDirectory())).toEqual(Object.fromEntries(expected));
});

test("its files are private to the user, and a stopped client leaves one file", async () => {
  const directory = newDirectory();
  const { client } = await joinedRoom({ storage: diskStorage(directory) });
  const modes = () => [".", ...readdirSync(directory)].map((name) => statSync(join(directory, name)).mode & 0o777);
  expect(modes()).toEqual([0o700, 0o600, 0o600]);
  await client.stop();
  expect(modes()).toEqual([0o700, 0o600]);
});

test("a large file does not stay on the disk twice", async () => {
  const directory = newDirectory();
  const connection = diskStorage(directory).connect("default", () => undefined);
  onTestFinished(() => connection.close());
  for (const bytes of [12e6, 1])
    await connection.transact("write", async (tx) => tx.put("files", `${bytes}`, new Blob([new Uint8Array(bytes)])));
  expect(statSync(`${fileIn(directory)}-wal`).size).toBeLessThan(9e6);
});

test("a restart is the same device, writes only the keys that change, and leaves the app's indexedDB alone", async () => {
  const own = new IDBFactory();
  vi.stubGlobal("indexedDB", own);
  onTestFinished(() => void vi.unstubAllGlobals());
  const directory = newDirectory();
  const { ada, bob, roomId } = await encryptedRoom(homeserver, { ada: { storage: diskStorage(directory) } });
  await ada.room.sendText("gooseberry");
  await reads(bob.timeline, ["gooseberry"]);
  await ada.client.stop();
  await bob.room.sendText("while away");

  let written: string[] = [];
  const storage = spyOnStorage(diskStorage(directory), (operation, _table, key) => {
    if (operation === "put" && key!.startsWith("key-")) written.push(key!.split("\0")[1]!);
  });
  const client = newClient({ storage, encryption: encryption() });
  const errors = collect(client.errors$);
  await client.start();
  await reads(await timelineOf(client, roomId), ["gooseberry", "while away"]);
  await client.syncOnce();
  written = [];
  await client.room(roomId).sendText("back");
  await reads(bob.timeline, ["gooseberry", "while away", "back"]);
  expect(written).toContain("outbound_group_sessions");
  expect(written.length).toBeLessThan(6);
  expect([globalThis.indexedDB === own, await own.databases(), errors]).toEqual([true, [], []]);

  const secrets = ["gooseberry", "outbound_group_sessions", ada.userId];
  await client.stop();
  expect(foundIn(directory, secrets)).toEqual(secrets);
  await client.signOut();
  expect(foundIn(directory, secrets)).toEqual([]);
});

describe.each(NODES)("in %s", (_name, node) => {
  test("a second process is refused until the first is killed", async () => {
    const directory = newDirectory();
    const [first, second] = await Promise.all([startProcess(node()), startProcess(node())]);
    await first.call("start", directory, { session: (await sharedRoom(homeserver)).ada.session });
    await expect.poll(() => first.call("encryption")).toMatchObject({ isVerified: true });
    expect(await first.call("globals")).toEqual([]);
    await expect(second.call("start", directory)).rejects.toMatchObject({
      reason: "denied",
      message: `Another process is using ${fileIn(directory)}. Stop it, or give this one a directory of its own.`,
    });
    // That lifts SQLite's own lock.
    await first.call("copy", directory, newDirectory());
    await expect(second.call("start", directory)).rejects.toMatchObject({ reason: "denied" });
    await first.kill();
    expect(await second.call("start", directory)).toMatchObject({ status: "signed-in" });
  });

  test("on a full disk nothing leaves that is not stored, and all goes on once there is room", async () => {
    const directory = newDirectory();
    const [{ ada, bob, roomId }, { call, pid }] = await Promise.all([
      sharedRoom(homeserver, ENCRYPTED_ROOM()),
      startProcess(node()),
    ]);
    const [bobs] = await Promise.all([newDevice(bob), call("start", directory, { session: ada.session })]);
    const timeline = await timelineOf(bobs, roomId);
    await call("send", roomId, "before");
    await reads(timeline, ["before"]);

    const limit = (bytes: string) => execFileSync("prlimit", [`--pid=${pid}`, `--fsize=${bytes}:`]);
    limit("1024");
    await expect(call("send", roomId, "refused")).rejects.toMatchObject({ name: "StorageError", reason: "full" });
    await bobs.room(roomId).sendText("during");
    await expect.poll(() => call("sync")).toEqual({ status: "offline", error: expect.stringContaining("may be full") });
    limit("unlimited");
    await call("send", roomId, "after");
    await reads(timeline, ["before", "during", "after"]);
    await expect.poll(() => call("readings", roomId)).toEqual(["before", "during", "after"]);
  });

  test("signing out needs less room than what it deletes, and leaves nothing", async () => {
    const directory = newDirectory();
    const [{ ada }, { call, pid }] = await Promise.all([sharedRoom(homeserver), startProcess(node())]);
    const storage = diskStorage(directory);
    await newClient({ storage }).signIn(ada.session);
    const connection = storage.connect("default", () => undefined);
    await connection.transact("write", async (tx) => tx.put("files", "a", new Blob(["gooseberry".repeat(400_000)])));
    connection.close();
    execFileSync("prlimit", [`--pid=${pid}`, "--fsize=1000000:"]);
    await call("start", directory);
    await call("signOut");
    expect(foundIn(directory, ["gooseberry", ada.session.accessToken])).toEqual([]);
  });

  test("a file that is damaged, or of a newer format, is named and left as it is", async () => {
    const directory = newDirectory();
    await (await joinedRoom({ storage: diskStorage(directory) })).client.stop();
    const whole = readFileSync(fileIn(directory));
    const { call } = await startProcess(node());
    const changes: [string, (bytes: Buffer) => Buffer][] = [
      ["damaged", (bytes) => bytes.fill(7, 0, 100)],
      ["damaged", (bytes) => bytes.fill(7, 4096)],
      ["damaged", (bytes) => bytes.subarray(0, 6000)],
      ["newer-format", (bytes) => (bytes.writeUInt32BE(2, 60), bytes)],
    ];
    for (const [reason, change] of changes) {
      const bytes = change(Buffer.from(whole));
      writeFileSync(fileIn(directory), bytes);
      const message = expect.stringContaining(fileIn(directory));
      await expect(call("start", directory)).rejects.toMatchObject({ reason, message });
      await call("stop");
      expect(readFileSync(fileIn(directory)).equals(bytes)).toBe(true);
    }
  });
});

test("without a driver, the error says what to install", async () => {
  const script = `
    import Module from "node:module";
    const load = Module._load;
    Module._load = (name, ...rest) => (/sqlite/.test(name) ? load("not-installed", ...rest) : load(name, ...rest));
    const { diskStorage } = await import("./src/node/index.ts");
    await diskStorage(process.argv[1]).connect("a").transact("read", () => 0).catch((error) => console.log(error.message));`;
  const args = ["--import", "tsx", "--input-type=module", "--eval", script, newDirectory()];
  expect(String(execFileSync(process.execPath, args))).toContain('Run "npm install better-sqlite3@12"');
});

test("encrypting a directory keeps the device, and leaves no token, message, file or key readable", async () => {
  const directory = newDirectory();
  const { ada, bob, roomId } = await encryptedRoom(homeserver, { ada: { storage: diskStorage(directory) } });
  await ada.room.sendText("gooseberry");
  await reads(bob.timeline, ["gooseberry"]);
  await ada.client.stop();
  await sendAttachment(ada.room, new File(["loganberry"], "a.txt"));
  await ada.client.stop();
  const { session } = await diskStorage(directory)
    .connect("default", () => undefined)
    .transact("read", (tx) => tx.get("session", ""));
  // The last is a field of the library's record of a Megolm session.
  const secrets = ["gooseberry", "loganberry", session.accessToken, "signing_key"];
  expect(foundIn(directory, secrets)).toEqual(secrets);

  const client = newClient({ storage: encryptedStorage(diskStorage(directory), { key }), encryption: encryption() });
  const errors = collect(client.errors$);
  await client.start();
  await live(client);
  await bob.room.sendText("cloudberry");
  const timeline = await timelineOf(client, roomId);
  await expect
    .poll(() =>
      messagesOf(timeline)
        .map(({ content }) => content.body)
        .sort(),
    )
    .toEqual(["a.txt", "cloudberry", "gooseberry"]);
  await expect.poll(() => messagesOf(bob.timeline)).toHaveLength(3);
  const file = messagesOf(bob.timeline).find(({ content }) => content.body === "a.txt")!;
  expect(await (await downloadMedia(bob.client, file)).text()).toBe("loganberry");
  expect([foundIn(directory, [...secrets, "cloudberry"]), errors]).toEqual([[], []]);
});

test("encrypting a storage in memory keeps the device too", async () => {
  const storage = memoryStorage();
  const first = await newDevice((await sharedRoom(homeserver)).ada, { storage });
  await first.stop();
  const client = newClient({ storage: encryptedStorage(storage, { key }), encryption: encryption() });
  await client.syncOnce();
  expect(client.session$.get()).toEqual(first.session$.get());
});
