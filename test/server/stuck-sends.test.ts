import { joinRoom, leave, memoryStorage, outbox$, retrySend, sendAttachment } from "matrix-stores";
import { failure, offline } from "matrix-stores/testing";
import { expect, inject, onTestFinished, test } from "vitest";
import { liveClient, until } from "../support/clients.js";
import { historyOf, sharedRoom } from "../support/rooms.js";
import { slowSync } from "../support/slow-sync.js";
import { startSynapse } from "../support/synapse.js";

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
