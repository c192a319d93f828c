import {
  acceptInvite,
  addAlias,
  addTag,
  ban,
  createRoom,
  downloadMedia,
  enableEncryption,
  filteredRooms$,
  ForbiddenError,
  forget,
  invite,
  joinRoom,
  joinSuccessor,
  kick,
  knock,
  leave,
  leftRooms$,
  lineage$,
  loaded,
  loadLeftRooms,
  openDirectChat,
  permalink,
  pinEvent,
  pinnedEvents$,
  rejectInvite,
  removeAlias,
  removeTag,
  resolveAlias,
  roomAliases$,
  roomTopic$,
  RoomVersionError,
  setDirect,
  setJoinRule,
  setRoomAvatar,
  setRoomName,
  setRoomState,
  setRoomTopic,
  unban,
  unpinEvent,
  updateRoomState,
  upgradeRoom,
} from "matrix-stores";
import { expect, inject, test } from "vitest";
import { actors, idsOf } from "../../support/clients/actors.js";
import { liveClient, until, watch } from "../../support/clients/clients.js";

const whenIs = (room, membership: string) => until(room.summary$, (summary) => summary?.membership === membership);
const directOf = (user) => user.api("GET", `/v3/user/${user.userId}/account_data/m.direct`);

test("a new room shows all that was asked for as soon as it is given", async () => {
  const [ada, bob] = await actors(["ada", "bob"]);
  const avatar = new Blob(["pixels"], { type: "image/png" });
  const room = await createRoom(ada.client, {
    name: "Plans",
    topic: "Lunch",
    alias: ada.name,
    avatar,
    encrypted: true,
    invite: [bob.userId],
    version: "12",
    state: [{ type: "org.example.colour", content: { is: "red" } }],
  });
  const summary = room.summary$.get();
  expect(summary).toMatchObject({
    name: "Plans",
    topic: "Lunch",
    encryption: "on",
    membership: "join",
    memberCount: 2,
  });
  expect(await (await downloadMedia(ada.client, summary.avatarUrl)).text()).toBe("pixels");
  expect((await loaded(room.state$("org.example.colour"))).content).toEqual({ is: "red" });
  expect((await resolveAlias(bob.client, `#${ada.name}:localhost`)).roomId).toBe(room.id);
});

test("a room is joined by ID, alias, matrix.to link and matrix: URI", async () => {
  const [ada, bob] = await actors(["ada", "bob"]);
  const room = await createRoom(ada.client, { preset: "public_chat", alias: ada.name, version: "12" });
  const alias = `#${ada.name}:localhost`;
  const links = [await permalink(room), await permalink(room, { eventId: "$any", format: "matrix" })];
  expect(links).toEqual([
    `https://matrix.to/#/%23${ada.name}:localhost`,
    `matrix:roomid/${room.id.slice(1)}/e/any?via=localhost`,
  ]);
  for (const target of [room.id, ` ${alias} `, ...links]) {
    const joined = await joinRoom(bob.client, target);
    expect(idsOf(bob.client.rooms$.get())).toEqual([room.id]);
    await leave(joined);
    expect(bob.client.rooms$.get()).toEqual([]);
  }
  await ada.api("DELETE", `/v3/directory/room/${encodeURIComponent(alias)}`);
  expect(await permalink(room)).toBe(`https://matrix.to/#/${room.id}?via=localhost`);
});

test.for(["synapse", "synapseWithoutStateAfter"] as const)(
  "each change of membership shows once it resolves (%s)",
  async (server) => {
    const [ada, bob] = await actors(["ada", "bob"], inject(server));
    const room = await createRoom(ada.client);
    const theirs = bob.client.room(room.id);
    const member$ = await watch(room.state$("m.room.member", bob.userId));
    await expect(joinRoom(bob.client, room.id)).rejects.toBeInstanceOf(ForbiddenError);

    await invite(room, bob.userId);
    expect(member$.get().content.membership).toBe("invite");
    await whenIs(theirs, "invite");
    await rejectInvite(theirs);
    expect(bob.client.rooms$.get()).toEqual([]);

    await setJoinRule(room, "knock");
    await knock(bob.client, room.id, { reason: "Please" });
    expect(theirs.summary$.get().membership).toBe("knock");
    await invite(room, bob.userId);
    await whenIs(theirs, "invite");
    await acceptInvite(theirs);
    expect(theirs.summary$.get().membership).toBe("join");
    await expect(kick(theirs, ada.userId)).rejects.toBeInstanceOf(ForbiddenError);

    await kick(room, bob.userId, { reason: "Noise" });
    expect(member$.get().content).toMatchObject({ membership: "leave", reason: "Noise" });
    await ban(room, bob.userId);
    expect(member$.get().content.membership).toBe("ban");
    await unban(room, bob.userId);
    expect(member$.get().content.membership).toBe("leave");
  },
);

test("left rooms are listed, on a new device too, until they are forgotten", async () => {
  const [ada, bob] = await actors(["ada", "bob"]);
  const [old, gone] = await Promise.all(
    ["Old", "Gone"].map((name) => createRoom(ada.client, { name, preset: "public_chat" })),
  );
  const left$ = await watch(leftRooms$(bob.client));
  await leave(await joinRoom(bob.client, old.id));
  await forget(await joinRoom(bob.client, gone.id));
  expect(idsOf(left$.get())).toEqual([old.id]);
  expect(bob.client.room(gone.id).summary$.get()).toBeUndefined();

  const fresh = await liveClient(bob.session);
  expect(await loaded(leftRooms$(fresh))).toEqual([]);
  await loadLeftRooms(fresh);
  expect(leftRooms$(fresh).get()).toMatchObject([{ id: old.id, name: "Old", membership: "leave" }]);
  await forget(fresh.room(old.id));
  await loadLeftRooms(fresh);
  expect(leftRooms$(fresh).get()).toEqual([]);
});

test("a direct chat is made once, kept in m.direct on both sides, and replaced when the other has left", async () => {
  const [ada, bob] = await actors(["ada", "bob"]);
  await ada.api("PUT", `/v3/user/${ada.userId}/account_data/m.direct`, { "org.example": { odd: true } });
  const [room, again] = await Promise.all([1, 2].map(() => openDirectChat(ada.client, bob.userId)));
  expect(again).toBe(room);
  expect(room.summary$.get().isDirect).toBe(true);
  expect(await directOf(ada)).toEqual({ "org.example": { odd: true }, [bob.userId]: [room.id] });

  await whenIs(bob.client.room(room.id), "invite");
  const theirs = await openDirectChat(bob.client, ada.userId);
  expect(theirs.summary$.get()).toMatchObject({ id: room.id, membership: "join", isDirect: true });
  expect(await directOf(bob)).toEqual({ [ada.userId]: [room.id] });

  await leave(theirs);
  const next = await openDirectChat(ada.client, bob.userId);
  expect(next).not.toBe(room);
  await setDirect(room, undefined);
  expect(idsOf(filteredRooms$(ada.client, { direct: true }).get())).toEqual([next.id]);
});

test("settings, pins and tags show once they resolve", async () => {
  const [ada] = await actors(["ada"]);
  const room = await createRoom(ada.client);
  const [topic$, pins$] = await Promise.all([watch(roomTopic$(room)), watch(pinnedEvents$(room))]);
  await setRoomName(room, "Kitchen");
  await setRoomTopic(room, "Soup", { html: "<b>Soup</b>" });
  await setRoomAvatar(room, "mxc://localhost/pot");
  await enableEncryption(room);
  await addTag(room, "m.favourite", { order: 0.5 });
  expect(room.summary$.get()).toMatchObject({
    name: "Kitchen",
    avatarUrl: "mxc://localhost/pot",
    encryption: "on",
    tags: [{ name: "m.favourite", order: 0.5 }],
  });
  expect(topic$.get()).toEqual({ text: "Soup", html: "<b>Soup</b>" });

  await Promise.all([setRoomTopic(room, ""), setRoomAvatar(room, undefined), removeTag(room, "m.favourite")]);
  const { topic, avatarUrl, tags } = room.summary$.get();
  expect([topic$.get(), topic, avatarUrl, tags].filter(Boolean)).toEqual([]);

  await Promise.all(["$a", "$b", "$a"].map((id) => pinEvent(room, id)));
  expect(pins$.get()).toEqual(["$a", "$b"]);
  await unpinEvent(room, "$a");
  expect(pins$.get()).toEqual(["$b"]);

  const options = { stateKey: "a/b" };
  await setRoomState(room, "org.example.count", { n: 1 }, options);
  await Promise.all(
    [1, 2].map(() => updateRoomState(room, "org.example.count", ({ n }) => ({ n: Number(n) + 1 }), options)),
  );
  expect((await loaded(room.state$("org.example.count", "a/b"))).content).toEqual({ n: 3 });
});

test("aliases are created, listed, promoted and removed", async () => {
  const [ada] = await actors(["ada"]);
  const [room, other] = await Promise.all([createRoom(ada.client), createRoom(ada.client)]);
  const [one, two] = [1, 2].map((n) => `#${ada.name}-${n}:localhost`);
  const aliases$ = await watch(roomAliases$(room));
  await addAlias(room, one);
  await addAlias(room, two);
  expect(aliases$.get()).toEqual({ main: one, others: [two] });
  await addAlias(room, two, { publish: "main" });
  expect(aliases$.get()).toEqual({ main: two, others: [one] });
  await expect(addAlias(other, one)).rejects.toMatchObject({ status: 409 });
  await removeAlias(other, one);
  await removeAlias(room, two);
  expect(aliases$.get()).toEqual({ others: [one] });
  expect((await resolveAlias(room, one)).roomId).toBe(room.id);
  await expect(resolveAlias(room, two)).rejects.toMatchObject({ errcode: "M_NOT_FOUND" });
});

test("a restricted room admits the members of another, if its version knows the rule", async () => {
  const [ada, bob] = await actors(["ada", "bob"]);
  const [hall, room, old] = await Promise.all(
    [{ preset: "public_chat" as const }, {}, { version: "7" }].map((options) => createRoom(ada.client, options)),
  );
  await expect(setJoinRule(old, "restricted", { allow: [hall.id] })).rejects.toBeInstanceOf(RoomVersionError);
  await setJoinRule(room, "restricted", { allow: [hall.id] });
  await expect(joinRoom(bob.client, room.id)).rejects.toBeInstanceOf(ForbiddenError);
  await joinRoom(bob.client, hall.id);
  expect((await joinRoom(bob.client, room.id)).summary$.get().membership).toBe("join");
});

test("an upgraded room leaves the list once its successor is joined, and returns if that is left", async () => {
  const [ada, bob] = await actors(["ada", "bob"]);
  const old = await createRoom(ada.client, { name: "Club", preset: "public_chat", version: "10" });
  const theirs = await joinRoom(bob.client, old.id);
  await setDirect(theirs, ada.userId);
  await expect(upgradeRoom(theirs)).rejects.toBeInstanceOf(ForbiddenError);
  const next = await upgradeRoom(old, { version: "12", additionalCreators: [bob.userId] });
  expect(idsOf(ada.client.rooms$.get())).toEqual([next.id]);
  expect(await loaded(lineage$(next))).toEqual({ predecessors: [{ id: old.id, via: ["localhost"] }], successors: [] });
  expect((await loaded(next.state$("m.room.create"))).content.additional_creators).toEqual([bob.userId]);

  await until(theirs.summary$, (summary) => summary.successor === next.id);
  expect(idsOf(bob.client.rooms$.get())).toEqual([old.id]);
  const joined = await joinSuccessor(theirs);
  expect(idsOf(bob.client.rooms$.get())).toEqual([next.id]);
  expect((await directOf(bob))[ada.userId]).toContain(next.id);
  await leave(joined);
  expect(idsOf(bob.client.rooms$.get())).toEqual([old.id]);
});
