import {
  editHistory,
  indexedDbStorage,
  memoryStorage,
  outbox$,
  permissions$,
  loaded,
  loginWithPassword,
} from "matrix-stores";
import { encryption, recover, setUpRecovery } from "matrix-stores/crypto";
import { expect, inject, onTestFinished, test, vi } from "vitest";
import { collect, eventsOf, newClient, until } from "../../support/clients/clients.js";
import {
  encryptedRoom,
  keyHolder,
  meddler,
  newDevice,
  readings,
  reads,
  timelineOf,
} from "../../support/clients/encrypted.js";
import { serverEvents } from "../../support/bare-api/rooms.js";
import { slowSync } from "../../support/clients/slow-sync.js";
import { registerUser } from "../../support/bare-api/users.js";
import { useFakeIndexedDb } from "../../support/storage/fake-indexed-db.js";

useFakeIndexedDb();

const homeserver = inject("synapse");
const uploadKeys = (client, body = {}) =>
  client.request({ method: "POST", path: "/_matrix/client/v3/keys/upload", body });
const stockOf = async (client) => (await uploadKeys(client)).one_time_key_counts.signed_curve25519;

test("opening sessions with new devices publishes no more one-time keys", async () => {
  const { ada, roomId } = await encryptedRoom(homeserver);
  for (let count = 0; count < 3; count++) {
    const user = await registerUser(homeserver);
    const client = await newDevice(user);
    await user.api("POST", `/v3/join/${roomId}`);
    await ada.client.syncOnce();
    await ada.room.sendText(`hello ${count}`);
    const timeline = await timelineOf(client, roomId);
    await expect.poll(() => readings(timeline)).toContain(`hello ${count}`);
    await client.syncOnce();
    expect(await stockOf(client)).toBe(50);
  }
  await ada.client.syncOnce();
  expect(await stockOf(ada.client)).toBe(50);
});

test("a count from before the last upload publishes no more one-time keys", async () => {
  const network = meddler();
  const user = await registerUser(homeserver);
  const client = await newDevice(user, { fetch: network.fetch });
  network.change = (request) =>
    request.url.includes("/sync?") &&
    fetch(request).then(async (answer) => Response.json({ ...(await answer.json()), device_one_time_keys_count: {} }));
  for (let count = 0; count < 3; count++) {
    await user.api("PUT", `/v3/sendToDevice/org.example.note/${count}`, { messages: { [user.userId]: { "*": {} } } });
    await client.syncOnce();
  }
  expect(await stockOf(client)).toBe(50);
});

test("a surplus of one-time keys that the device has forgotten is cleared, so new senders can be read", async () => {
  const storage = memoryStorage();
  const { ada, bob, roomId } = await encryptedRoom(homeserver, { bob: { storage } });
  await bob.client.syncOnce();
  await bob.client.stop();
  const wanted = { [bob.userId]: { [bob.client.session$.get().deviceId]: "signed_curve25519" } };
  for (let count = 0; count < 50; count++) await ada.api("POST", "/v3/keys/claim", { one_time_keys: wanted });
  const forgotten = Array.from({ length: 230 }, (_, n) => [
    `signed_curve25519:old${n}`,
    { key: "A".repeat(43), signatures: {} },
  ]);
  await uploadKeys(bob.client, { one_time_keys: Object.fromEntries(forgotten) });

  const next = newClient({ storage, encryption: encryption() });
  await next.start();
  await expect.poll(() => stockOf(next)).toBe(50);
  await next.syncOnce();
  await ada.room.sendText("can you read this?");
  await reads(await timelineOf(next, roomId), ["can you read this?"]);
  await next.syncOnce();
  expect(await stockOf(next)).toBe(50);
});

test("a reaction goes unencrypted if it holds only its relation", async () => {
  const { ada, bob, roomId } = await encryptedRoom(homeserver);
  const key = await ada.room.sendText("lunch?");
  await ada.room.react(key, "👍");
  const relation = { rel_type: "m.annotation", event_id: key, key: "mxc://example.org/cat" };
  await ada.room.send("m.reaction", { "m.relates_to": relation, shortcode: ":secret-cat:" });
  await expect.poll(() => eventsOf(bob.timeline).at(-1).reactions).toHaveLength(2);
  const types = (await serverEvents(ada, roomId)).slice(-3).map(({ type }) => type);
  expect(types).toEqual(["m.room.encrypted", "m.reaction", "m.room.encrypted"]);

  const levels = await ada.api("GET", `/v3/rooms/${roomId}/state/m.room.power_levels`);
  await ada.api("PUT", `/v3/rooms/${roomId}/state/m.room.power_levels`, { ...levels, events: { "m.reaction": 50 } });
  await bob.client.syncOnce();
  const { canSend } = await loaded(permissions$(bob.room));
  expect([canSend(), canSend("m.reaction")]).toEqual([true, false]);
});

test("the edit history of an old message has its edits, on a device that needs the backup for them", async () => {
  const { ada, bob, roomId, say } = await encryptedRoom(homeserver);
  const key = await ada.room.sendText("one");
  for (const text of ["two", "three"]) await ada.room.edit(key, text);
  await reads(bob.timeline, ["three"]);
  const { eventId } = eventsOf(bob.timeline).at(-1);
  for (let count = 0; count < 21; count++) await say(ada, "filler");
  const recoveryKey = await setUpRecovery(bob.client);
  await bob.client.syncOnce();
  const client = await newDevice(bob);
  await recover(client, recoveryKey);
  const revisions = await editHistory(client.room(roomId), eventId);
  expect(revisions.map(({ content }) => content.body)).toEqual(["one", "two", "three"]);
});

test("a session ID that no server can look up keeps no later key from the backup", async () => {
  const { ada, bob, roomId, send } = await encryptedRoom(homeserver);
  for (const id of ["..", "+".repeat(30_000), "+choked"]) {
    const content = { algorithm: "m.megolm.v1.aes-sha2", sender_key: "A".repeat(43), device_id: "X" };
    await ada.room.sendText("to copy");
    await until(outbox$(ada.room), (entries) => entries.length === 0);
    await ada.client.syncOnce();
    const { ciphertext } = (await serverEvents(ada, roomId)).at(-1).content;
    await send(ada, "m.room.encrypted", { ...content, ciphertext, session_id: id });
  }
  const recoveryKey = await setUpRecovery(bob.client);
  await bob.client.syncOnce();
  const network = meddler();
  network.change = ({ url }) => url.includes("choked") && Response.json({ errcode: "M_UNKNOWN" }, { status: 400 });
  const client = await newDevice(bob, { fetch: network.fetch });
  await recover(client, recoveryKey);
  await reads(await timelineOf(client, roomId), Array(3).fill(["to copy", "(no-key)"]).flat());
});

test("the key store waits for the disk before a key or a ciphertext leaves", async () => {
  const network = slowSync();
  const storage = indexedDbStorage();
  const { ada, bob } = await encryptedRoom(homeserver, { ada: { storage, fetch: network.fetch } });
  await ada.client.syncOnce();
  const { transaction } = IDBDatabase.prototype;
  const spy = vi.spyOn(IDBDatabase.prototype, "transaction").mockImplementation(function (tables, mode, options) {
    if (this.name.includes("/keys/") && mode === "readwrite")
      network.asked.push(options?.durability === "strict" ? "flush" : "write");
    return transaction.call(this, tables, mode, options);
  });
  onTestFinished(() => spy.mockRestore());
  network.asked.length = 0;
  await ada.room.sendText("durable");
  await reads(bob.timeline, ["durable"]);
  const steps = network.asked.filter((step) => /^(flush|write)$|\/send/.test(step));
  const before = steps.flatMap((step, place) => (step.includes("/send") ? steps[place - 1] : []));
  expect(before).toEqual(["flush", "flush"]);
});

test.each([
  ["deleted", "soft-logout"],
  ["kept", "signed-in"],
])("signing in again as a device that the server has %s ends in %s", async (fate, status) => {
  const user = await registerUser(homeserver);
  const client = await newDevice(user);
  await client.syncOnce();
  await client.stop();
  const { deviceId } = client.session$.get();
  const auth = {
    type: "m.login.password",
    identifier: { type: "m.id.user", user: user.name },
    password: user.password,
  };
  if (fate === "deleted") await user.api("POST", "/v3/delete_devices", { devices: [deviceId], auth });
  const errors = collect(client.errors$);
  await client.signIn(await loginWithPassword({ homeserver, user: user.name, password: user.password, deviceId }));
  await client.syncOnce().catch(() => undefined);
  expect(client.session$.get().status).toBe(status);
  expect(errors.map(({ name }) => name)).toEqual(fate === "deleted" ? ["KeysLostError"] : []);
});

test("a room key that is sent again from a later message does not replace the one that came with it", async () => {
  const holder = keyHolder();
  const { ada, bob } = await encryptedRoom(inject("synapse"), { ada: { fetch: holder.fetch } });
  holder.isHolding = true;
  await bob.room.sendText("first");
  await reads(ada.timeline, ["(no-key)"]);
  // Ada has not seen Bob's Olm session, and opens her own. He takes that for a broken one, and shares his key again.
  await ada.room.sendText("second");
  await reads(bob.timeline, ["first", "second"]);
  await bob.room.sendText("third");
  await expect.poll(() => holder.held).toHaveLength(2);
  holder.isHolding = false;
  await ada.client.syncOnce();
  await reads(ada.timeline, ["first", "second", "third"]);
});
