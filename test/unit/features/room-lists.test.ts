import fc from "fast-check";
import { filteredRooms$, lineage$, loaded, parentSpaces$, spaceChildren$, spaceTree$ } from "matrix-stores";
import { state, text } from "matrix-stores/testing";
import { expect, test } from "vitest";
import { idsOf } from "../../support/clients/actors.js";
import { ada, bob, collect, scriptedClient, watch } from "../../support/clients/clients.js";

const named = (name: string) => state(ada, "m.room.name", { name });
const replacedBy = (id: unknown) => state(ada, "m.room.tombstone", { replacement_room: id });
const child = (id: string, more = {}) => state(ada, "m.space.child", { via: ["example.org"], ...more }, id);
const space = (name: string, ...children: string[]) => [
  state(ada, "m.room.create", { type: "m.space" }),
  named(name),
  ...children.map((id) => child(id)),
];
const tagged = (tags: object) => ({ account_data: { events: [{ type: "m.tag", content: { tags } }] } });

async function account(rooms: Record<string, object[]>) {
  const { client, script } = await scriptedClient();
  const update = (join: object) => script.sync({ rooms: { join } });
  const deliver = (events: Record<string, object[]>) =>
    update(Object.fromEntries(Object.entries(events).map(([id, list]) => [id, { timeline: { events: list } }])));
  await deliver(rooms);
  return { client, script, update, deliver, listed: () => idsOf(client.rooms$.get()).sort() };
}

test("rooms in a loop of tombstones stay listed, and the walk stops at the first repeat", async () => {
  const { client, listed, deliver } = await account({
    "!old": [replacedBy("!a")],
    "!a": [replacedBy("!b")],
    "!b": [replacedBy("!a")],
    "!self": [replacedBy("!self")],
    "!odd": [replacedBy(5)],
  });
  expect(listed()).toEqual(["!a", "!b", "!odd", "!self"]);
  expect(idsOf((await loaded(lineage$(client.room("!old")))).successors)).toEqual(["!a", "!b"]);
  expect(idsOf((await loaded(lineage$(client.room("!a")))).successors)).toEqual(["!b"]);
  await deliver({ "!b": [replacedBy(undefined)] });
  expect(listed()).toEqual(["!b", "!odd", "!self"]);
});

test("an invite to the successor hides nothing, and a joined room further on does", async () => {
  const { script, listed, deliver } = await account({ "!a": [replacedBy("!b")] });
  await script.sync({ rooms: { invite: { "!b": {} } } });
  expect(listed()).toEqual(["!a", "!b"]);
  await deliver({ "!b": [replacedBy("!c")], "!c": [named("C")] });
  await script.sync({ rooms: { leave: { "!b": {} } } });
  expect(listed()).toEqual(["!c"]);
});

test("a space's children come by order, then age, and need a server", async () => {
  const children = [
    child("!late"),
    child("!bad", { order: "é" }),
    child("!z", { order: "z" }),
    child("!a", { order: " " }),
    child("!gone", { via: [] }),
    child("no-room"),
  ];
  const { client } = await account({ "!s": [...space("S"), ...children] });
  expect(idsOf(await loaded(spaceChildren$(client.room("!s"))))).toEqual(["!a", "!z", "!late", "!bad"]);
});

test("spaces in a loop all appear once, and the tree follows upgrades and leaving", async () => {
  const { client, script, deliver } = await account({
    "!a": space("A", "!room", "!unjoined"),
    "!b": space("B", "!c", "!b"),
    "!c": space("C", "!b", "!a"),
    "!room": [named("Room")],
  });
  const tree$ = await watch(spaceTree$(client));
  const inside$ = await watch(filteredRooms$(client, { space: "!b", sort: "name" }));
  const outline = (nodes) => nodes.map(({ id, spaces, roomIds }) => [id, ...outline(spaces), ...roomIds]);
  expect(outline(tree$.get())).toEqual([["!b", ["!c", ["!a", "!room"]]]]);
  expect(idsOf(inside$.get())).toEqual(["!a", "!c", "!room"]);

  const trees = collect(tree$);
  await deliver({ "!room": [text(ada, "hello")] });
  expect(trees).toHaveLength(1);
  await deliver({ "!room": [replacedBy("!new")], "!new": [named("Room")] });
  expect(idsOf(inside$.get())).toEqual(["!a", "!c", "!new"]);
  await script.sync({ rooms: { leave: { "!c": {} } } });
  expect(outline(tree$.get())).toEqual([["!a", "!new"], ["!b"]]);
  expect(trees).toHaveLength(3);
  expect(inside$.get()).toEqual([]);
});

test("a room's claim to a parent needs the space's word, or power in it", async () => {
  const claim = (sender: string, id: string, canonical = false) =>
    state(sender, "m.space.parent", { via: ["example.org"], canonical }, id);
  const { client } = await account({
    "!lists": space("A", "!room"),
    "!owned": space("B"),
    "!false": space("C"),
    "!room": [claim(bob, "!lists"), claim(ada, "!owned", true), claim(bob, "!false"), claim(ada, "!unknown")],
  });
  expect(await loaded(parentSpaces$(client.room("!room")))).toEqual(["!owned", "!lists"]);
});

test("a filtered list is silent about other rooms, and shares its summaries with rooms$", async () => {
  const { client, update, deliver } = await account({
    "!a": [named("Café Noir")],
    "!b": [named("Bar")],
    "!c": [named("Inn")],
  });
  const found$ = filteredRooms$(client, { text: "noir CAFE" });
  expect(filteredRooms$(client, { text: "noir CAFE" })).toBe(found$);
  const lists = collect(found$);
  await deliver({ "!b": [text(ada, "hello")] });
  expect(lists.map(idsOf)).toEqual([["!a"]]);
  await update({
    "!a": tagged({ "m.favourite": {} }),
    "!b": tagged({ "m.favourite": { order: 0.7 } }),
    "!c": tagged({ "m.favourite": { order: 0.2 } }),
  });
  expect(found$.get()[0]).toBe(client.room("!a").summary$.get());
  expect(idsOf(filteredRooms$(client, { favourite: true, sort: "tag" }).get())).toEqual(["!c", "!b", "!a"]);
});

test("a list updated step by step equals one filtered afresh", async () => {
  const { client, script } = await account({});
  const unread$ = await watch(filteredRooms$(client, { unread: true, sort: "name" }));
  const change = fc.record({
    id: fc.nat(25),
    name: fc.constantFrom("a", "b", "c", undefined),
    count: fc.nat(1),
    section: fc.constantFrom("join", "join", "leave"),
  });
  const holds = fc.asyncProperty(fc.array(change, { maxLength: 24, size: "max" }), async (changes) => {
    const rooms = { join: {}, leave: {} };
    for (const { id, name, count, section } of changes) {
      rooms[section][`!${id}`] = {
        timeline: { events: name ? [named(name)] : [] },
        unread_notifications: { notification_count: count },
      };
    }
    await script.sync({ rooms });
    const expected = client.rooms$.get().filter((room) => room.notificationCount > 0);
    expect(unread$.get()).toEqual(expected.sort((a, b) => a.name.localeCompare(b.name) || (a.id < b.id ? -1 : 1)));
  });
  await fc.assert(holds, { numRuns: 60 });
});
