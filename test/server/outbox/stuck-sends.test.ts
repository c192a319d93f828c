import {
  joinRoom,
  leave,
  memoryStorage,
  outbox$,
  retrySend,
  sendAttachment,
  sendSticker,
  setRoomName,
} from "matrix-stores";
import { failure, offline } from "matrix-stores/testing";
import { expect, inject, onTestFinished, test } from "vitest";
import { liveClient, until } from "../../support/clients/clients.js";
import { deferred } from "../../support/clients/deferred.js";
import { ENCRYPTED_ROOM, newDevice, sealedEvents } from "../../support/clients/encrypted.js";
import { historyOf, serverEvents, sharedRoom } from "../../support/bare-api/rooms.js";
import { slowSync } from "../../support/clients/slow-sync.js";
import { startSynapse } from "../../support/servers/synapse.js";

const homeserver = inject("synapse");
const failureIn = async (room) => (await until(outbox$(room), ([entry]) => entry?.sendState === "failed"))[0];

test("a file that was queued offline, and is over the server's limit, fails without going up", async () => {
  const synapse = await startSynapse({ max_upload_size: "1M" });
  onTestFinished(synapse.stop);
  const { bob, roomId } = await sharedRoom(synapse.url);
  const network = slowSync();
  const room = (await liveClient(bob.session, { fetch: network.fetch })).room(roomId);
  network.change = ({ url }) => url.endsWith("/config") && offline();
  const queued = sendAttachment(room, new File([new Uint8Array(20e6)], "film.mp4"));
  await expect.poll(() => network.asked.join()).toMatch(/config/);
  network.change = undefined;
  await queued;
  expect((await failureIn(room)).error).toMatchObject({
    name: "FileTooLargeError",
    message: expect.stringContaining("film.mp4"),
  });
  expect(network.asked.filter((line) => line.includes("/upload"))).toEqual([]);

  // The limit that was heard first is out of date.
  network.change = ({ url }) =>
    url.endsWith("/config") && ((network.change = undefined), Response.json({ "m.upload.size": 1e9 }));
  const { roomId: other } = await bob.api("POST", "/v3/createRoom").then(({ room_id }) => ({ roomId: room_id }));
  const second = (await liveClient(bob.session, { fetch: network.fetch })).room(other);
  await sendAttachment(second, new File([new Uint8Array(20e6)], "film.mp4"));
  expect((await failureIn(second)).error.name).toBe("FileTooLargeError");
});

test.each(["before this device first synced", "since"])(
  "a send to a room that was left %s fails with the cause, and can be retried after a join",
  async (when) => {
    const { bob, roomId } = await sharedRoom(homeserver);
    if (when !== "since") await bob.api("POST", `/v3/rooms/${roomId}/leave`);
    const client = await liveClient(bob.session, { storage: memoryStorage() });
    const room = client.room(roomId);
    if (when === "since") await leave(room);
    await room.sendText("hello?");
    const { key, error } = await failureIn(room);
    expect(error).toMatchObject({ errcode: "M_FORBIDDEN", message: expect.stringContaining("not in") });
    await joinRoom(client, roomId);
    await retrySend(room, key);
    await expect.poll(() => historyOf(bob, roomId)).toEqual(["hello?"]);
  },
);

test("a send to a room that the user is only invited to says so, and goes once they join", async () => {
  const { ada, bob } = await sharedRoom(homeserver);
  const { room_id: roomId } = await ada.api("POST", "/v3/createRoom", { invite: [bob.userId] });
  const client = await liveClient(bob.session);
  const room = client.room(roomId);
  await room.sendText("early");
  await client.syncOnce();
  await until(outbox$(room), ([entry]) => entry?.sendState === "queued" && /joined/.test(entry.error?.message));
  await joinRoom(client, roomId);
  await client.syncOnce();
  expect(await historyOf(bob, roomId)).toEqual(["early"]);
});

test("a send that keeps failing while sync is live shows its last error, and is still tried", async () => {
  const { bob, roomId } = await sharedRoom(homeserver);
  const network = slowSync();
  const room = (await liveClient(bob.session, { fetch: network.fetch })).room(roomId);
  network.change = ({ url }) => url.includes("/send/") && failure(503, "M_UNKNOWN");
  await room.sendText("at last");
  await until(outbox$(room), ([entry]) => entry?.sendState === "queued" && entry.error?.status === 503);
  network.change = undefined;
  await expect.poll(() => historyOf(bob, roomId)).toEqual(["at last"]);
});

test("a text or a name that was cut in the middle of an emoji is sent", async () => {
  const { ada, roomId } = await sharedRoom(homeserver);
  const room = (await liveClient(ada.session)).room(roomId);
  const cut = "hi 👍".slice(0, 4);
  await setRoomName(room, cut);
  await room.sendText(cut);
  await expect.poll(() => historyOf(ada, roomId)).toEqual(["hi \ufffd"]);
});

test("an attachment or a sticker is sent with a duration and a size as a media element measures them", async () => {
  const { ada, roomId } = await sharedRoom(homeserver);
  const room = (await liveClient(ada.session)).room(roomId);
  const info = { duration: 1234.567, w: 640, h: 359.9, thumbnail_info: { w: 100, h: 56.25 } };
  await sendAttachment(room, new Blob(["film"], { type: "video/mp4" }), { info });
  await expect
    .poll(async () => (await serverEvents(ada, roomId)).at(-1).content.info)
    .toMatchObject({ duration: 1235, w: 640, h: 360, thumbnail_info: { w: 100, h: 56 } });
  await sendSticker(room, { shortcode: "cat", url: "mxc://example.org/cat", info: { w: 10.5, h: 3 } });
  await expect.poll(async () => (await serverEvents(ada, roomId)).at(-1).content.info).toEqual({ w: 11, h: 3 });
});

test("a send that waits for the members of an encrypted room says so, and goes when they come", async () => {
  const { ada, roomId } = await sharedRoom(homeserver, ENCRYPTED_ROOM());
  const [network, members] = [slowSync(), deferred<void>()];
  network.change = (request) => request.url.includes("/members") && members.promise.then(() => fetch(request));
  const room = (await newDevice(ada, { fetch: network.fetch })).room(roomId);
  await room.sendText("hello");
  const [waiting] = await until(outbox$(room), ([entry]) => entry?.error);
  expect(waiting).toMatchObject({ sendState: "queued", error: { name: "SendWaitingError" } });
  members.resolve();
  await until(outbox$(room), (entries) => entries.length === 0);
  expect(await sealedEvents(ada, roomId)).toHaveLength(1);
});
