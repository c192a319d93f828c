import { forget, joinRoom, leftRooms$, loaded, markRead, memoryStorage, setMarkedUnread } from "matrix-stores";
import { expect, inject, test } from "vitest";
import { collect, live, liveClient, newClient } from "../../support/clients/clients.js";
import { sharedRoom } from "../../support/bare-api/rooms.js";
import { slowSync } from "../../support/clients/slow-sync.js";

async function scene(server: "synapse" | "synapseWithoutStateAfter" = "synapse") {
  const shared = await sharedRoom(inject(server));
  const [network, storage] = [slowSync(), memoryStorage()];
  const client = await liveClient(shared.ada.session, { fetch: network.fetch, storage });
  return { ...shared, network, storage, client, room: client.room(shared.roomId) };
}

test("markRead clears an unread mark that sync has yet to show", async () => {
  const { ada, roomId, room, network } = await scene();
  network.hold();
  await setMarkedUnread(room, true);
  await markRead(room);
  network.release();
  const mark = await ada.api("GET", `/v3/user/${ada.userId}/rooms/${roomId}/account_data/m.marked_unread`);
  expect(mark).toEqual({ unread: false });
});

test("a room that is forgotten while sync is slow does not come back", async () => {
  const { bob, say, client, room, network } = await scene();
  network.hold();
  await say(bob, "on its way");
  await forget(room);
  const shown = collect(room.summary$);
  network.release();
  await client.syncOnce();
  expect(shown).toEqual([undefined]);
});

test.each(["synapse", "synapseWithoutStateAfter"] as const)(
  "a room that is forgotten while sync is stopped stays away after a reload, and can be joined again, on %s",
  async (server) => {
    const { client, room, roomId, storage } = await scene(server);
    await client.stop();
    await forget(room);
    const next = newClient({ storage });
    await next.start();
    await live(next);
    expect(await loaded(leftRooms$(next))).toEqual([]);
    expect((await joinRoom(next, roomId)).summary$.get()).toMatchObject({ membership: "join" });
  },
);

test.each(["synapse", "synapseWithoutStateAfter"] as const)(
  "a room that is forgotten and joined again between two syncs shows, on %s",
  async (server) => {
    const { client, room, roomId } = await scene(server);
    await client.stop();
    await forget(room);
    await joinRoom(client, roomId);
    await client.syncOnce();
    expect(room.summary$.get()).toMatchObject({ membership: "join", memberCount: 2 });
  },
);
