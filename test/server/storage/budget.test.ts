import { downloadMedia, loaded, memoryStorage, sendAttachment, storageUsage$ } from "matrix-stores";
import { expect, inject, test } from "vitest";
import { historyOf, sharedRoom } from "../../support/bare-api/rooms.js";
import { bodies, collect, messagesOf, newClient, pageToEnd, watch } from "../../support/clients/clients.js";
import { deferred } from "../../support/clients/deferred.js";
import { ENCRYPTED_ROOM, encryptedRoom, keyHolder, newDevice, reads } from "../../support/clients/encrypted.js";
import { handling } from "../../support/clients/handling.js";
import { storedIn } from "../../support/storage/stored.js";

const homeserver = inject("synapse");

test("a client that only syncs once keeps to its budget, and what it evicted pages in again with no hole", async () => {
  const { ada, bob, roomId, say } = await sharedRoom(homeserver);
  const client = newClient({ cacheBudget: 150_000 });
  const errors = collect(client.errors$);
  await client.signIn(ada.session);
  for (let n = 0; n < 60; n++) {
    await say(bob, `${n}`, { padding: "x".repeat(3000) });
    if (n % 15 === 14) await client.syncOnce();
  }
  const usage = await loaded(storageUsage$(client));
  expect(usage.total).toBeLessThan(150_000);
  expect(client.rooms$.get()).toMatchObject([{ notificationCount: 60, preview: { body: "59" } }]);

  const timeline = client.room(roomId).timeline();
  await watch(timeline.items$);
  expect(bodies(timeline)).not.toContain("0");
  await pageToEnd(timeline);
  expect([bodies(timeline), errors]).toEqual([await historyOf(bob, roomId), []]);
});

test("an unread mention in an encrypted room, which only this device can count, outlasts eviction", async () => {
  const { ada, bob, roomId, say } = await sharedRoom(homeserver, ENCRYPTED_ROOM());
  const [sender, client] = await Promise.all([newDevice(ada), newDevice(bob, { cacheBudget: 0 })]);
  await sender.room(roomId).sendText("Bob?", { mentions: { userIds: [bob.session.userId] } });
  await expect.poll(() => client.rooms$.get()).toMatchObject([{ highlightCount: 1 }]);
  await sender.stop();
  for (let n = 0; n < 50; n++) await say(ada, `${n}`);
  await client.syncOnce();
  // Mentions are counted again with each new message.
  await say(ada, "last");
  await client.syncOnce();
  expect(client.rooms$.get()).toMatchObject([{ highlightCount: 1, preview: { body: "last" } }]);
});

test("an event that is evicted while a handler waits for its key is still decrypted", async () => {
  const keys = keyHolder();
  const { ada, bob, roomId, say } = await sharedRoom(homeserver, ENCRYPTED_ROOM());
  const [sender, client] = await Promise.all([newDevice(ada), newDevice(bob, { cacheBudget: 0, fetch: keys.fetch })]);
  const [called, gate] = [deferred<void>(), deferred<void>()];
  const bot = handling(client, () => (called.resolve(), gate.promise));
  await say(ada, "first");
  await called.promise;
  keys.isHolding = true;
  await sender.room(roomId).sendText("late");
  await sender.syncOnce();
  await client.syncOnce();
  // The handler reads the event only now that it is known to lack its key.
  gate.resolve();
  await Promise.all(Array.from({ length: 50 }, (_, n) => say(ada, `${n}`)));
  await client.syncOnce();
  keys.isHolding = false;
  await say(ada, "last");
  await expect.poll(() => bot.words().at(-1)).toBe("last");
  expect([bot.words()[1], bot.handled.length]).toEqual(["late", 53]);
});

test("an encrypted file is cached as ciphertext, is checked at each use, and goes when it is redacted", async () => {
  const storage = memoryStorage();
  let downloads = 0;
  const counting = (input, init) => {
    if (String(input.url ?? input).includes("/download/")) downloads++;
    return fetch(input, init);
  };
  const { ada, bob } = await encryptedRoom(homeserver, { bob: { storage, fetch: counting } });
  const key = await sendAttachment(ada.room, new File(["secret recipe"], "recipe.txt", { type: "text/plain" }));
  await reads(bob.timeline, ["recipe.txt"]);
  const [item] = messagesOf(bob.timeline);
  const { file } = item.content;
  const read = async (changes = {}) =>
    (await downloadMedia(bob.client, { ...item, content: { ...item.content, file: { ...file, ...changes } } })).text();
  const inFiles = (work) => storage.connect("default").transact("write", work);
  const blobs = async () => (await storedIn(storage, "files")).filter((record) => record instanceof Blob);

  // The cipher has no check of its own, so a wrong key gives noise.
  expect(await read({ key: { ...file.key, k: "A".repeat(43) } })).not.toBe("secret recipe");
  expect([await read(), downloads]).toEqual(["secret recipe", 1]);
  await expect(read({ hashes: { sha256: "A".repeat(43) } })).rejects.toThrow("hash does not match");
  expect([await read(), downloads]).toEqual(["secret recipe", 2]);

  const keys = await inFiles((tx) => tx.keys("files"));
  expect(JSON.stringify([keys, await storedIn(storage, "files")])).not.toContain(file.key.k);
  expect(await Promise.all((await blobs()).map((blob) => blob.text()))).toEqual([
    expect.not.stringContaining("secret"),
  ]);
  const altered = new Blob(["altered bytes"]);
  await inFiles(async (tx) =>
    tx.put(
      "files",
      keys.find((one) => one.startsWith("media/")),
      altered,
    ),
  );
  expect([await read(), await read(), downloads]).toEqual(["secret recipe", "secret recipe", 3]);

  await ada.room.redact(key);
  await expect.poll(blobs).toEqual([]);
});
