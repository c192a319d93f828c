import { loaded } from "matrix-stores";
import { member, state, text } from "matrix-stores/testing";
import { expect, test } from "vitest";
import { ada, bob, eventsOf, founding, joined, joinedRoom, me, scriptedClient, watch } from "../support/clients.js";

const roster = (heroes: string[], joinedCount: number) => ({
  "m.heroes": heroes,
  "m.joined_member_count": joinedCount,
  "m.invited_member_count": 0,
});
const cy = "@cy:example.org";

test.each([
  [
    "Named",
    [state(ada, "m.room.name", { name: "Named" }), state(ada, "m.room.canonical_alias", { alias: "#a:x" })],
    {},
  ],
  ["#a:x", [state(ada, "m.room.name", { name: "" }), state(ada, "m.room.canonical_alias", { alias: "#a:x" })], {}],
  ["Ada", [state(ada, "m.room.canonical_alias", { alt_aliases: ["#a:x"] })], roster([ada], 2)],
  [`Ada, Bob, and ${cy}`, [], roster([ada, bob, cy], 4)],
  ["Ada, Bob, and 1234 others", [], roster([ada, bob], 1237)],
  ["Ada and 1 other", [], roster([ada], 3)],
  ["Empty Room (was Ada)", [], roster([ada], 1)],
  ["Empty Room", [], roster([], 1)],
  [`Ada (${ada}) and Bob`, [member(cy, { displayname: "Ada" })], roster([ada, bob], 3)],
])("a room is called %s", async (name, events, summary) => {
  const { client, script } = await scriptedClient();
  await script.sync(joined({ state: { events: [...founding(), ...events] }, summary }));
  expect(client.rooms$.get()[0].name).toBe(name);
});

test("a summary that leaves fields out keeps the earlier ones", async () => {
  const { room, update } = await joinedRoom({ first: { summary: roster([ada], 5) } });
  await update({ summary: { "m.invited_member_count": 2 } });
  expect(room.summary$.get()).toMatchObject({ name: "Ada and 5 others", memberCount: 7 });
});

test("names can be translated, also those already stored", async () => {
  const { client, another } = await joinedRoom({ first: { summary: roster([ada], 5) } });
  await client.stop();
  const german = await another({
    naming: {
      room: ({ heroes, others }) => `${heroes.join()} und ${others} weitere`,
      member: (who) => `»${who.displayName}«`,
    },
  });
  expect(german.rooms$.get()[0].name).toBe("»Ada« und 3 weitere");
});

test.each([
  "Ada",
  "A\u200bda",
  "Ada\u2800",
  "\u202dAda",
  "Ａda",
  "A\ufe0fda ",
  "Ad\u0430",
  "\u0391d\u03b1",
  "\u13aa\u0501a",
  "𝖠𝖽𝖺",
])("two members who share the name %j both show their ID, until one renames", async (displayname) => {
  const { room, timeline, deliver } = await joinedRoom();
  const members = await watch(room.members$);
  const nameOf = (userId: string) => members.get().find((one) => one.userId === userId)?.name;
  await deliver(text(ada, "hi"), member(bob, { displayname }));
  expect([nameOf(ada), eventsOf(timeline)[0].senderName]).toEqual([`Ada (${ada})`, `Ada (${ada})`]);
  expect(nameOf(bob)).toContain(`(${bob})`);
  await deliver(member(bob, { displayname: "Rob" }));
  expect([nameOf(ada), eventsOf(timeline)[0].senderName, nameOf(bob)]).toEqual(["Ada", "Ada", "Rob"]);
});

test("someone who has left makes nobody's name ambiguous but their own", async () => {
  const { room, deliver } = await joinedRoom();
  await deliver(member(bob, { displayname: "Ada", membership: "leave" }));
  expect((await loaded(room.members$)).map((one) => one.name)).toEqual(["Ada", `Ada (${bob})`, "Me"]);
});

test("a name that is blank, not text, or someone's user ID does not pass", async () => {
  const { room, deliver } = await joinedRoom();
  await deliver(
    member(ada, { displayname: "\u200b " }),
    member(bob, { displayname: me }),
    member(cy, { displayname: 7 }),
  );
  expect((await loaded(room.members$)).map((one) => one.name)).toEqual([ada, `${me} (${bob})`, cy, "Me"]);
});

test("in a large room, one change leaves every other member as it was", async () => {
  const { room, update, deliver } = await joinedRoom();
  const members = await watch(room.members$);
  await update({
    state: { events: Array.from({ length: 1500 }, (_, n) => member(`@u${n}:x`, { displayname: `User ${n}` })) },
  });
  const before = new Set(members.get());
  await deliver(member(cy, { displayname: "User 700" }));
  expect(members.get()).toHaveLength(1504);
  expect(members.get().flatMap((one) => (before.has(one) ? [] : one.name))).toEqual([
    `User 700 (${cy})`,
    "User 700 (@u700:x)",
  ]);
});
