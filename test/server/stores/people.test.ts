import { ignoreUser, loaded, markRead, readState$, searchMessages, unignoreUser } from "matrix-stores";
import { describe, expect, inject, test } from "vitest";
import { idsOf } from "../../support/clients/actors.js";
import { liveClient, until } from "../../support/clients/clients.js";
import { deferred } from "../../support/clients/deferred.js";
import { ENCRYPTED_ROOM, meddler, newDevice, sealedEvents } from "../../support/clients/encrypted.js";
import { sharedRoom } from "../../support/bare-api/rooms.js";
import { registerUser } from "../../support/bare-api/users.js";

describe.each(["synapse", "synapseWithoutStateAfter"] as const)("on %s", (server) => {
  const homeserver = inject(server);
  const pair = () => Promise.all([registerUser(homeserver, "ada"), registerUser(homeserver, "bob")]);

  test("a first sync names a chat for someone who is only invited, and a named one has their avatar", async () => {
    const [ada, bob] = await pair();
    await bob.api("PUT", `/v3/profile/${bob.userId}/displayname`, { displayname: "Bob" });
    await bob.api("PUT", `/v3/profile/${bob.userId}/avatar_url`, { avatar_url: "mxc://example.org/bob" });
    const ids = [];
    for (const name of [undefined, "Lunch"])
      ids.push((await ada.api("POST", "/v3/createRoom", { name, invite: [bob.userId], is_direct: true })).room_id);
    await ada.api("PUT", `/v3/user/${ada.userId}/account_data/m.direct`, { [bob.userId]: ids });
    expect((await liveClient(ada.session)).rooms$.get()).toMatchObject([
      { name: "Lunch", avatarUrl: "mxc://example.org/bob" },
      { name: "Bob", avatarUrl: "mxc://example.org/bob" },
    ]);
  });

  test("an open invite goes when its sender is ignored, and returns when they are not", async () => {
    const [ada, bob] = await pair();
    const client = await liveClient(bob.session);
    const { room_id: roomId } = await ada.api("POST", "/v3/createRoom", { invite: [bob.userId] });
    await until(client.rooms$, (rooms) => rooms.length === 1);
    await ignoreUser(client, ada.userId);
    expect(client.rooms$.get()).toEqual([]);
    await unignoreUser(client, ada.userId);
    expect(idsOf(client.rooms$.get())).toEqual([roomId]);
  });

  test("someone who wrote and left is named in the preview and the member list", async () => {
    const { ada, bob, roomId, say } = await sharedRoom(homeserver);
    await bob.api("PUT", `/v3/rooms/${roomId}/state/m.room.member/${bob.userId}`, {
      membership: "join",
      displayname: "Bob",
    });
    for (let n = 0; n < 20; n++) await say(bob, "hello");
    await bob.api("POST", `/v3/rooms/${roomId}/leave`);
    const room = (await liveClient(ada.session)).room(roomId);
    expect(room.summary$.get()).toMatchObject({ name: "Empty Room (was Bob)", preview: { senderName: "Bob" } });
    expect(await loaded(room.members$)).toContainEqual(expect.objectContaining({ name: "Bob", membership: "leave" }));
  });
});

test("the member list and an encrypted send share one request", async () => {
  const { ada, roomId } = await sharedRoom(inject("synapse"), ENCRYPTED_ROOM());
  const [asked, slow] = [[], deferred()];
  const network = meddler();
  network.change = (request) =>
    request.url.includes("/members") && (asked.push(request), slow.promise.then(() => fetch(request)));
  const client = await newDevice(ada, { fetch: network.fetch });
  const room = client.room(roomId);
  await room.sendText("hello");
  await expect.poll(() => asked).toHaveLength(1);
  const all = loaded(room.members$);
  await until(room.members$, (members) => members.length > 0);
  slow.resolve();
  expect(await all).toHaveLength(2);
  await expect.poll(() => sealedEvents(ada, roomId)).toHaveLength(1);
  expect(asked).toHaveLength(1);
});

test("a room whose newest message is from someone who has since been ignored can be marked read", async () => {
  const { ada, bob, roomId, say } = await sharedRoom(inject("synapse"));
  await say(bob, "spam");
  const client = await liveClient(ada.session);
  await ignoreUser(client, bob.userId);
  await markRead(client.room(roomId));
  await until(readState$(client.room(roomId)), ({ main }) => main.readUpTo);
});

test("a search leaves out a server notice that a user wrote", async () => {
  const { ada, bob, say } = await sharedRoom(inject("synapse"));
  await say(bob, "pay now", { msgtype: "m.server_notice" });
  await say(bob, "pay later");
  const found = await loaded(searchMessages(await liveClient(ada.session), "pay").items$);
  expect(found.map(({ event }) => event.content.body)).toEqual(["pay later"]);
});
