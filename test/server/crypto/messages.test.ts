import { downloadMedia, invite, kick, markRead, memoryStorage, sendAttachment } from "matrix-stores";
import { acknowledgeIdentity, changedIdentities$, encryption, identity$, resetEncryption } from "matrix-stores/crypto";
import { expect, inject, test } from "vitest";
import { collect, eventsOf, live, messagesOf, newClient, until, watch } from "../../support/clients/clients.js";
import {
  encryptedRoom,
  keyHolder,
  newDevice,
  reads,
  sealedEvents,
  sessionsOf,
  timelineOf,
} from "../../support/clients/encrypted.js";
import { serverEvents } from "../../support/bare-api/rooms.js";
import { registerUser } from "../../support/bare-api/users.js";
import { everythingIn } from "../../support/storage/stored.js";

const homeserver = inject("synapse");

test("messages, relations and a file go both ways, and the server's copy holds no plaintext", async () => {
  const { ada, bob, roomId } = await encryptedRoom(homeserver);
  const [news, errors, own] = [collect(bob.client.events$), collect(bob.client.errors$), collect(ada.timeline.items$)];
  const key = await ada.room.sendText("secret soup");
  await ada.room.edit(key, "secret salad");
  await sendAttachment(ada.room, new File(["secret recipe"], "secret.txt", { type: "text/plain" }));
  await reads(bob.timeline, ["secret salad", "secret.txt"]);
  const [message, file] = messagesOf(bob.timeline);
  expect(message).toMatchObject({ encrypted: true, trust: "cross-signed", edited: true });
  expect(await (await downloadMedia(bob.client, file)).text()).toBe("secret recipe");
  expect(await (await downloadMedia(bob.client, file.content.file.url)).text()).not.toContain("secret");
  expect(news.flatMap(({ event }) => event.content.body ?? [])).toEqual([
    "secret soup",
    "* secret salad",
    "secret.txt",
  ]);

  await bob.room.react(message.key, "👍");
  await bob.room.sendText("secret reply", { replyTo: message.key });
  await reads(ada.timeline, ["secret salad", "secret.txt", "secret reply"]);
  expect(messagesOf(ada.timeline)).toMatchObject([
    { key, trust: "verified", reactions: [{ key: "👍" }] },
    {},
    { replyTo: { event: { content: { body: "secret salad" } } } },
  ]);
  expect(ada.room.summary$.get()?.preview?.body).toBe("secret reply");
  expect(own.flat().filter((item) => item.key === key && item.unreadable)).toEqual([]);
  expect(JSON.stringify(await serverEvents(ada, roomId))).not.toContain("secret");
  expect(errors).toEqual([]);
});

test("an unencrypted edit of an encrypted message is ignored, and so is a replay", async () => {
  const { ada, bob, roomId, say, send } = await encryptedRoom(homeserver);
  await ada.room.sendText("pay Bob");
  await reads(bob.timeline, ["pay Bob"]);
  const [original] = await sealedEvents(ada, roomId);
  await say(ada, "* pay Eve", {
    "m.new_content": { msgtype: "m.text", body: "pay Eve" },
    "m.relates_to": { rel_type: "m.replace", event_id: original.event_id },
  });
  await send(ada, "m.room.encrypted", original.content);
  await send(ada, "m.room.encrypted", { algorithm: "nonsense" });
  await say(ada, "in the clear");
  await reads(bob.timeline, ["pay Bob", "(invalid)", "(invalid)", "in the clear"]);
  expect(messagesOf(bob.timeline).map((item) => item.encrypted)).toEqual([true, false]);
});

test("a redaction leaves neither plaintext nor ciphertext", async () => {
  const storage = memoryStorage();
  const { ada, bob, roomId } = await encryptedRoom(homeserver, { bob: { storage } });
  const key = await ada.room.sendText("hunter2");
  await reads(bob.timeline, ["hunter2"]);
  const [{ content }] = await sealedEvents(ada, roomId);
  for (const kept of ["hunter2", content.ciphertext]) expect(await everythingIn(storage)).toContain(kept);
  await ada.room.redact(key);
  await expect.poll(() => eventsOf(bob.timeline).at(-1)).toMatchObject({ redacted: true });
  for (const gone of ["hunter2", content.ciphertext]) expect(await everythingIn(storage)).not.toContain(gone);
});

test("a removed member cannot read what follows", async () => {
  const { ada, bob, roomId } = await encryptedRoom(homeserver);
  await ada.room.sendText("before");
  await reads(bob.timeline, ["before"]);
  await kick(ada.room, bob.userId);
  await ada.room.sendText("after");
  await expect.poll(async () => (await sessionsOf(ada, roomId)).size).toBe(2);
  // The room is public, so Bob can come back for the ciphertext.
  await bob.api("POST", `/v3/join/${roomId}`);
  await reads(bob.timeline, ["before", "(before-join)"]);
});

test("the key changes as often as the room says", async () => {
  const { ada, bob, roomId } = await encryptedRoom(homeserver, { settings: { rotation_period_msgs: 2 } });
  const words = ["one", "two", "three", "four", "five"];
  await Promise.all(words.map((word) => ada.room.sendText(word)));
  await reads(bob.timeline, words);
  expect((await sessionsOf(ada, roomId)).size).toBe(3);
});

test("a key that arrives after its message decrypts it in place", async () => {
  const keys = keyHolder();
  const { ada, bob } = await encryptedRoom(homeserver, { bob: { fetch: keys.fetch } });
  const news = collect(bob.client.events$);
  keys.isHolding = true;
  await ada.room.sendText("early");
  await reads(bob.timeline, ["(no-key)"]);
  const { key } = eventsOf(bob.timeline).at(-1);
  keys.isHolding = false;
  await ada.room.sendText("late");
  await reads(bob.timeline, ["early", "late"]);
  expect(messagesOf(bob.timeline)[0].key).toBe(key);
  expect(news.flatMap(({ event }) => event.content.body ?? []).sort()).toEqual(["early", "late"]);
});

test("to-device messages are stored with the token, so a tab that dies before it reads them loses nothing", async () => {
  const storage = memoryStorage();
  const { ada, bob, roomId } = await encryptedRoom(homeserver, { bob: { storage } });
  await bob.client.stop();
  // This tab syncs, and so lets the server forget the key, but its WASM never loads.
  const doomed = newClient({ storage, encryption: encryption({ wasm: `${homeserver}/moved.wasm` }) });
  const errors = collect(doomed.errors$);
  await doomed.start();
  await ada.room.sendText("one");
  const stuck = await timelineOf(doomed, roomId);
  await reads(stuck, ["(pending)"]);
  await ada.room.sendText("two");
  await reads(stuck, ["(pending)", "(pending)"]);
  expect(errors[0].message).toContain(`did not load from ${homeserver}/moved.wasm: It answered 404`);
  await doomed.stop();

  const next = newClient({ storage, encryption: encryption() });
  await next.syncOnce();
  expect(messagesOf(await timelineOf(next, roomId)).map((item) => item.content.body)).toEqual(["one", "two"]);
});

test("a device that is not cross-signed gets no keys, holds its own sends, and is not listened to", async () => {
  const { ada, bob, roomId } = await encryptedRoom(homeserver);
  const [strict, relaxed] = [await newDevice(bob), await newDevice(bob, { allowUnsignedDevices: true })];
  await ada.room.sendText("for signed devices");
  await reads(bob.timeline, ["for signed devices"]);
  const unsigned = await timelineOf(strict, roomId);
  await reads(unsigned, ["(withheld)"]);

  await relaxed.room(roomId).sendText("from an unsigned device");
  await reads(ada.timeline, ["for signed devices", "(untrusted-device)"]);
  await strict.room(roomId).sendText("on hold");
  await expect
    .poll(() => eventsOf(unsigned).at(-1))
    .toMatchObject({ sendState: "queued", error: { name: "DeviceUnverifiedError" } });
});

test("the option lets such devices in, and says what they are", async () => {
  const { ada, bob, roomId } = await encryptedRoom(homeserver, { ada: { allowUnsignedDevices: true } });
  const unsigned = await newDevice(bob, { allowUnsignedDevices: true });
  await unsigned.room(roomId).sendText("hello");
  await reads(ada.timeline, ["hello"]);
  expect(messagesOf(ada.timeline)[0].trust).toBe("unsigned-device");
  await ada.room.sendText("hello back");
  await reads(await timelineOf(unsigned, roomId), ["hello", "hello back"]);
});

test("a changed identity is flagged, and holds sends until it is acknowledged", async () => {
  const { ada, bob, roomId } = await encryptedRoom(homeserver);
  await ada.room.sendText("one");
  await reads(bob.timeline, ["one"]);
  await resetEncryption(bob.client, { password: bob.password });
  await expect.poll(async () => (await watch(changedIdentities$(ada.room))).get()).toEqual([bob.userId]);
  await ada.room.sendText("two");
  await expect
    .poll(() => messagesOf(ada.timeline).at(-1))
    .toMatchObject({ sendState: "queued", error: { name: "IdentityChangedError" } });
  await ada.client.syncOnce();
  expect(await sealedEvents(ada, roomId)).toHaveLength(1);
  await acknowledgeIdentity(ada.client, bob.userId);
  expect((await watch(identity$(ada.client, bob.userId))).get()).toBe("unverified");
  await reads(bob.timeline, ["one", "two"]);
});

test("highlights are counted here, until they are read", async () => {
  const { ada, bob } = await encryptedRoom(homeserver);
  await ada.room.sendText("plain");
  await ada.room.sendText("Bob!", { mentions: { userIds: [bob.userId] } });
  await expect.poll(() => bob.room.summary$.get()).toMatchObject({ notificationCount: 2, highlightCount: 1 });
  await markRead(bob.room);
  await expect.poll(() => bob.room.summary$.get()).toMatchObject({ notificationCount: 0, highlightCount: 0 });
});

test.each([
  ["shared", ["before"], true],
  ["invited", [], false],
])("with history %s, an invited user reads %j from before", async (history_visibility, before, isShared) => {
  const { ada, bob, roomId } = await encryptedRoom(homeserver);
  await ada.api("PUT", `/v3/rooms/${roomId}/state/m.room.history_visibility`, { history_visibility });
  await bob.client.syncOnce();
  await bob.room.sendText("before");
  await reads(ada.timeline, ["before"]);
  const cy = await registerUser(homeserver, "cy");
  const client = await newDevice(cy);
  await invite(ada.room, cy.userId);
  await until(client.rooms$, (rooms) => rooms.length === 1);
  await cy.api("POST", `/v3/join/${roomId}`);
  await ada.room.sendText("after");
  const timeline = await timelineOf(client, roomId);
  await reads(timeline, [...before, "after"]);
  expect(messagesOf(timeline)[0].sharedBy).toBe(isShared ? ada.userId : undefined);
});

test("a tab that follows reads and sends, and takes the key store over with all that is in it", async () => {
  const storage = memoryStorage();
  const { ada, bob, roomId } = await encryptedRoom(homeserver, { bob: { storage } });
  const follower = newClient({ storage, encryption: encryption() });
  await follower.start();
  await live(follower);
  const timeline = await timelineOf(follower, roomId);
  await follower.room(roomId).sendText("one");
  await reads(ada.timeline, ["one"]);
  await ada.room.sendText("two");
  await reads(timeline, ["one", "two"]);
  await bob.client.stop();
  await ada.room.sendText("three");
  await reads(timeline, ["one", "two", "three"]);
  await follower.room(roomId).sendText("four");
  await reads(ada.timeline, ["one", "two", "three", "four"]);
});

test.each(["the session was kept", "only the token was kept"])(
  "when the keys are gone and %s, it asks for a new sign-in",
  async (kept) => {
    const storage = memoryStorage();
    const { ada, roomId } = await encryptedRoom(homeserver, { ada: { storage } });
    await ada.client.stop();
    await ada.room.sendText("unsent");
    const { deviceId } = ada.client.session$.get();
    const keys = () => ada.api("POST", "/v3/keys/query", { device_keys: { [ada.userId]: [deviceId] } });
    const before = await keys();
    if (kept === "only the token was kept")
      await storage.connect("default").transact("write", async (tx) => tx.clear("encryption"));

    // Keys in memory belong to the storage object, so another object over the same data has lost them.
    const client = newClient({ storage: { connect: storage.connect }, encryption: encryption() });
    const errors = collect(client.errors$);
    await client.start();
    expect(await until(client.session$, ({ status }) => status === "soft-logout")).toMatchObject({ deviceId: "" });
    await expect.poll(() => errors).toMatchObject([{ name: "KeysLostError" }]);
    expect(await keys()).toEqual(before);
    await reads(await timelineOf(client, roomId), ["unsent"]);
  },
);
