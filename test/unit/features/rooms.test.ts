import {
  createRoom,
  dismissInvite,
  ForbiddenError,
  forget,
  InvalidIdentifierError,
  invite,
  joinRoom,
  leave,
  leftRooms$,
  loaded,
  mutualRooms,
  openDirectChat,
  permissions$,
  pinEvent,
  previewRoom,
  rejectInvite,
  setDirect,
  setPowerLevel,
  UnsupportedError,
} from "matrix-stores";
import { failure, member, state, text } from "matrix-stores/testing";
import { expect, test } from "vitest";
import {
  ada,
  bob,
  collect,
  joined,
  joinedRoom,
  me,
  ROOM,
  scriptedClient,
  watch,
} from "../../support/clients/clients.js";

test("an invite whose rejection is refused stays, and can be dismissed for good", async () => {
  const { client, script, another } = await scriptedClient();
  await script.sync({
    rooms: { invite: { [ROOM]: { invite_state: { events: [member(me, { membership: "invite" }, ada)] } } } },
  });
  script.on(/\/leave$/, () => failure(403, "M_FORBIDDEN"));
  await expect(rejectInvite(client.room(ROOM))).rejects.toBeInstanceOf(ForbiddenError);
  expect(client.rooms$.get()).toHaveLength(1);
  await dismissInvite(client.room(ROOM));
  expect(client.rooms$.get()).toEqual([]);
  await client.stop();
  expect((await another()).rooms$.get()).toEqual([]);
});

test("dismissing does nothing to a joined room", async () => {
  const { client, room } = await joinedRoom();
  await dismissInvite(room);
  expect(client.rooms$.get()).toHaveLength(1);
});

test("m.direct is changed from the server's copy, and not at all if that cannot be read", async () => {
  const { room, script } = await joinedRoom();
  const odd = { [bob]: ["!other:example.org", 7], "org.example": "kept" };
  script.on(/GET .*m\.direct$/, () => odd);
  script.on(/PUT .*m\.direct$/, ({ body }) => {
    void script.sync({ account_data: { events: [{ type: "m.direct", content: body }] } });
    return {};
  });
  await setDirect(room, bob);
  expect(room.summary$.get().isDirect).toBe(true);
  script.on(/GET .*m\.direct$/, () => failure(400, "M_UNKNOWN"));
  await expect(setDirect(room, ada)).rejects.toMatchObject({ errcode: "M_UNKNOWN" });
  expect(script.asked(/PUT .*m\.direct$/).map(({ body }) => body)).toEqual([{ ...odd, [bob]: [...odd[bob], ROOM] }]);
});

test("a direct chat that could not be written to m.direct is not made twice", async () => {
  const { client, script } = await scriptedClient();
  await client.stop();
  script.on(/GET .*m\.direct$/, () => ({}));
  script.on(/\/createRoom$/, () => ({ room_id: ROOM }));
  script.on(/GET .*m\.room\.member/, () => ({ membership: "invite" }));
  await expect(openDirectChat(client, bob)).rejects.toBeInstanceOf(UnsupportedError);
  script.on(/PUT .*m\.direct$/, () => ({}));
  expect((await openDirectChat(client, bob)).id).toBe(ROOM);
  expect(script.asked(/\/createRoom$/)).toHaveLength(1);
});

test.for([leave, forget])("where the server forgets what is left, so do we, without asking it to", async (action) => {
  const { client, room, script } = await joinedRoom();
  script.on(/\/capabilities$/, () => ({ capabilities: { "m.forget_forced_upon_leave": { enabled: true } } }));
  script.on(/\/leave$/, () => (void script.sync({ rooms: { leave: { [ROOM]: {}, "!kicked:x": {} } } }), {}));
  await action(room);
  expect(room.summary$.get()).toBeUndefined();
  expect(await loaded(leftRooms$(client))).toEqual([]);
  expect(script.asked(/\/forget$/)).toEqual([]);
});

test("joining passes on the servers of the link and of the caller", async () => {
  const { client, script } = await joinedRoom();
  script.on(/\/join\//, () => ({ room_id: ROOM }));
  await joinRoom(client, `https://matrix.to/#/${ROOM}?via=a.org&via=b.org`, { via: ["b.org", "c.org:8448"] });
  expect((await script.nth(/\/join\//)).url.searchParams.getAll("via")).toEqual(["b.org", "c.org:8448", "a.org"]);
});

test("a malformed identifier is refused before any request", async () => {
  const { client, room, script } = await joinedRoom();
  const attempts = [
    () => invite(room, "bob"),
    () => invite(room, `@${"é".repeat(125)}:example.org`),
    () => joinRoom(client, "lobby"),
    () => joinRoom(client, "matrix:u/ada:example.org"),
    () => joinRoom(client, ROOM, { via: ["https://example.org"] }),
    () => createRoom(client, { alias: "#lobby:elsewhere.org" }),
    () => setPowerLevel(room, "@bob", 50),
    () => pinEvent(room, "event"),
    () => mutualRooms(client, ""),
  ];
  for (const attempt of attempts) await expect(async () => attempt()).rejects.toBeInstanceOf(InvalidIdentifierError);
  expect(script.asked(/\/v[13]\/(?!sync)/)).toEqual([]);
});

test("a feature that the server lacks says so", async () => {
  const { client } = await scriptedClient();
  await expect(previewRoom(client, ROOM)).rejects.toBeInstanceOf(UnsupportedError);
  await expect(mutualRooms(client, bob).loadMore()).rejects.toBeInstanceOf(UnsupportedError);
});

test("permissions follow levels, encryption and membership, and nothing else", async () => {
  const { room, deliver, script } = await joinedRoom({ version: "9" });
  const may$ = await watch(permissions$(room));
  const levels = { users: { [me]: "50" }, events: { "m.room.encrypted": 60 }, notifications: { room: 51 } };
  await deliver(state(ada, "m.room.power_levels", levels));
  const may = may$.get();
  expect([may.canSend(), may.canKick(bob), may.canNotifyRoom()]).toEqual([true, true, false]);
  expect([may.canKick({ userId: bob, membership: "leave" }), may.canSetPowerLevel(me, 0)]).toEqual([false, true]);

  const seen = collect(may$);
  await deliver(text(ada, "hello"), member("@new:example.org"));
  expect(seen).toEqual([may]);

  await script.sync(joined({ timeline: { events: [state(ada, "m.room.encryption", {})] } }));
  expect([may$.get().canSend(), may$.get().canRedact()]).toEqual([false, true]);
  await script.sync({ rooms: { leave: { [ROOM]: {} } } });
  expect([may$.get().canRedact(), may$.get().canInvite()]).toEqual([false, false]);
});
