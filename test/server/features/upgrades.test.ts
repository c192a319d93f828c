import {
  addToSpace,
  createRoom,
  createSpace,
  joinRoom,
  loaded,
  parentSpaces$,
  setJoinRule,
  setPowerLevel,
  setRoomState,
  spaceChildren$,
  upgradeRoom,
} from "matrix-stores";
import { expect, inject, test } from "vitest";
import { actors, idsOf } from "../../support/clients/actors.js";
import { collect, liveClient } from "../../support/clients/clients.js";
import { meddler } from "../../support/clients/encrypted.js";
import { registerUser } from "../../support/bare-api/users.js";

const open = { preset: "public_chat" } as const;
const childrenOf = (space) => loaded(spaceChildren$(space));
const parentsOf = (room) => loaded(parentSpaces$(room));

test("an upgraded room takes the old one's place in each space where the user may put it", async () => {
  const [ada, bob] = await actors(["ada", "bob"]);
  const errors = collect(ada.client.errors$);
  const old = await createRoom(ada.client, open);
  const [main, quiet, unrelated] = await Promise.all([1, 2, 3].map(() => createSpace(ada.client)));
  await addToSpace(main, old.id, { order: "b", suggested: true, canonical: true });
  await setRoomState(quiet, "m.space.child", { via: ["elsewhere.example"] }, { stateKey: old.id });
  const theirs = await createSpace(bob.client, open);
  await addToSpace(theirs, old.id, { via: ["localhost"] });
  await joinRoom(ada.client, theirs.id);

  const next = await upgradeRoom(old);
  expect(await childrenOf(main)).toEqual(
    [old, next].map(({ id }) => ({ id, via: ["localhost"], order: "b", suggested: true })),
  );
  expect((await childrenOf(quiet)).at(-1)).toEqual({ id: next.id, via: ["localhost"], suggested: false });
  expect([await childrenOf(unrelated), idsOf(await childrenOf(theirs))]).toEqual([[], [old.id]]);
  expect(await parentsOf(next)).toEqual([main.id]);
  expect((await loaded(next.state$("m.space.parent", main.id))).content.canonical).toBe(true);
  expect(errors).toEqual([]);
});

test("an upgraded space keeps its place and its rooms, which point to it and admit its members", async () => {
  const [ada, bob] = await actors(["ada", "bob"]);
  const [outer, old] = await Promise.all([createSpace(ada.client), createSpace(ada.client, open)]);
  const room = await createRoom(ada.client);
  await addToSpace(outer, old.id);
  await addToSpace(old, room.id, { canonical: true });
  await setJoinRule(room, "restricted", { allow: [old.id] });

  const next = await upgradeRoom(old, { version: "12" });
  expect(idsOf(await childrenOf(outer))).toEqual([old.id, next.id]);
  expect(idsOf(await childrenOf(next))).toEqual([room.id]);
  expect([await parentsOf(next), await parentsOf(room)]).toEqual([[outer.id], [next.id]]);
  await joinRoom(bob.client, next.id);
  expect((await joinRoom(bob.client, room.id)).summary$.get().membership).toBe("join");
});

test("a parent that the old room only claimed does not gain the authority of whoever upgrades it", async () => {
  const [ada, bob] = await actors(["ada", "bob"]);
  const [space, old] = await Promise.all([createSpace(ada.client), createRoom(ada.client, open)]);
  const theirs = await joinRoom(bob.client, old.id);
  await setPowerLevel(old, bob.userId, 50);
  await setRoomState(theirs, "m.space.parent", { via: ["localhost"] }, { stateKey: space.id });
  await ada.client.syncOnce();
  expect(await parentsOf(await upgradeRoom(old))).toEqual([]);
});

test("a link that cannot be carried over is reported, and the caller still gets the new room", async () => {
  const network = meddler();
  const client = await liveClient((await registerUser(inject("synapse"))).session, { fetch: network.fetch });
  const errors = collect(client.errors$);
  const [space, old] = await Promise.all([createSpace(client), createRoom(client)]);
  await addToSpace(space, old.id);
  await expect(addToSpace(old, space.id)).rejects.toThrow("is not a space");
  await expect(upgradeRoom(old, "12")).rejects.toThrow("{ version");
  network.change = ({ method, url }) =>
    method === "PUT" && url.includes("m.space.child") && Response.json({ errcode: "M_FORBIDDEN" }, { status: 403 });
  const next = await upgradeRoom(old);
  expect(old.summary$.get().successor).toBe(next.id);
  expect(errors).toMatchObject([{ message: expect.stringContaining("carried over"), cause: { status: 403 } }]);
});
