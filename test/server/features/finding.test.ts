import {
  addToSpace,
  createRoom,
  createSpace,
  filteredRooms$,
  joinRoom,
  loaded,
  mutualRooms,
  parentSpaces$,
  previewRoom,
  publicRooms,
  removeFromSpace,
  searchMessages,
  searchUsers,
  spaceChildren$,
  spaceHierarchy,
  spaceTree$,
  type PagedList,
} from "matrix-stores";
import { expect, inject, test } from "vitest";
import { actors, idsOf } from "../../support/clients/actors.js";
import { liveClient, watch } from "../../support/clients/clients.js";
import { sharedRoom } from "../../support/bare-api/rooms.js";

async function pagesOf<T>(list: PagedList<T>) {
  const first = (await watch(list.items$)).get();
  while (list.paging$.get().more !== "end") await list.loadMore();
  return { first, all: list.items$.get() };
}

test("a space is built, shown as a tree, and explored by an outsider page by page", async () => {
  const [ada, bob] = await actors(["ada", "bob"]);
  const open = (name: string) => ({ name, preset: "public_chat" as const });
  const [top, sub] = await Promise.all(["Top", "Sub"].map((name) => createSpace(ada.client, open(name))));
  const [one, two] = await Promise.all(["One", "Two"].map((name) => createRoom(ada.client, open(name))));
  const tree$ = await watch(spaceTree$(ada.client));
  const rooms$ = await watch(filteredRooms$(ada.client, { space: top.id, isSpace: false, sort: "name" }));
  await addToSpace(top, sub.id, { order: "b" });
  await addToSpace(top, one.id, { order: "a", suggested: true, canonical: true });
  await addToSpace(sub, two.id);
  expect(tree$.get()).toMatchObject([{ id: top.id, roomIds: [one.id], spaces: [{ id: sub.id, roomIds: [two.id] }] }]);
  expect(idsOf(rooms$.get())).toEqual([one.id, two.id]);
  expect(await loaded(parentSpaces$(one))).toEqual([top.id]);

  const { first, all } = await pagesOf(spaceHierarchy(bob.client.room(top.id), { pageSize: 2 }));
  expect(first).toHaveLength(2);
  expect(all.map(({ name }) => name)).toEqual(["Top", "One", "Sub", "Two"]);
  expect(all[0].children).toEqual(await loaded(spaceChildren$(top)));
  const [suggested] = all[0].children;
  expect(suggested).toEqual({ id: one.id, via: ["localhost"], suggested: true, order: "a" });
  expect(await previewRoom(bob.client, suggested.id, suggested)).toMatchObject({
    id: one.id,
    name: "One",
    memberCount: 1,
    joinRule: "public",
    membership: "leave",
    isSpace: false,
  });
  await joinRoom(bob.client, suggested.id, suggested);

  await removeFromSpace(top, one.id);
  expect(idsOf(rooms$.get())).toEqual([two.id]);
  expect(await loaded(parentSpaces$(one))).toEqual([]);
});

test("a private room cannot be previewed", async () => {
  const [ada, bob] = await actors(["ada", "bob"]);
  const room = await createRoom(ada.client);
  await expect(previewRoom(bob.client, room.id)).rejects.toMatchObject({ errcode: "M_NOT_FOUND" });
});

test("the room directory is searched and paged", async () => {
  const [ada] = await actors(["ada"]);
  const options = { name: ada.name, preset: "public_chat" as const, published: true };
  const rooms = await Promise.all([createRoom, createRoom, createSpace].map((make) => make(ada.client, options)));
  // Synapse indexes rooms in the background.
  const body = { filter: { generic_search_term: ada.name } };
  await expect.poll(async () => (await ada.api("POST", "/v3/publicRooms", body)).chunk).toHaveLength(3);
  const { first, all } = await pagesOf(publicRooms(ada.client, { text: ada.name, pageSize: 2 }));
  expect(first).toHaveLength(2);
  expect(idsOf(all).sort()).toEqual(idsOf(rooms).sort());
  expect(idsOf(await loaded(publicRooms(ada.client, { text: ada.name, isSpace: true }).items$))).toEqual([rooms[2].id]);
});

test("people, mutual rooms and messages are found", async () => {
  const { ada, bob, roomId, say } = await sharedRoom(inject("synapse"));
  for (const body of ["pear one", "apple", "pear two", "pear three"]) await say(bob, body);
  await say(ada, "my pear");
  const client = await liveClient(ada.session);
  await expect
    .poll(() => searchUsers(client, bob.name))
    .toEqual({ users: [{ userId: bob.userId, displayName: bob.name }], limited: false });
  expect((await pagesOf(mutualRooms(client, bob.userId))).all).toEqual([roomId]);

  const { first, all } = await pagesOf(
    searchMessages(client, "pear", { roomIds: [roomId], senders: [bob.userId], pageSize: 2 }),
  );
  expect(first).toHaveLength(2);
  expect(all.map(({ event }) => event.content.body)).toEqual(["pear three", "pear two", "pear one"]);
  expect(all[0]).toMatchObject({ roomId, senderName: bob.name });
});
