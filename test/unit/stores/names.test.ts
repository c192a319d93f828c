import { loaded } from "matrix-stores";
import { member, redactionOf, state, text } from "matrix-stores/testing";
import { expect, test } from "vitest";
import {
  ada,
  bob,
  eventsOf,
  founding,
  joined,
  joinedRoom,
  me,
  ROOM,
  scriptedClient,
  watch,
} from "../../support/clients/clients.js";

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

const bot = "@bot:example.org";
const face = "mxc://example.org/ada";
const bots = (...service_members: unknown[]) => state(bot, "io.element.functional_members", { service_members });
const title = state(ada, "m.room.name", { name: "Lunch" });
const leaving = (userId: string, displayname: string) => ({
  ...member(userId, { membership: "leave" }),
  unsigned: { prev_content: { membership: "join", displayname, avatar_url: face } },
});

test.each([
  ["a bot", [member(bot), bots(bot)], roster([bot, ada], 3), "Ada", face],
  ["a bot, and no counts", [member(bot), bots(bot)], {}, "Ada", face],
  ["a bot that sync left out", [bots(bot)], roster([bot, ada], 3), "Ada", face],
  ["a bot that never joined", [bots(bot, me, 7)], roster([ada], 2), "Ada", face],
  ["only a bot left", [member(bot), bots(bot), leaving(ada, "Ada")], roster([bot], 2), "Empty Room (was Ada)", face],
  ["a bot in a crowd", [member(bot), bots(bot)], roster([bot, ada], 6), "Ada and 3 others", face],
  ["a name", [title], { "m.joined_member_count": 2 }, "Lunch", face],
  ["a name and a bot", [title, bots(bot)], { "m.joined_member_count": 3 }, "Lunch", face],
  ["a name and a third person", [title], { "m.joined_member_count": 3 }, "Lunch", undefined],
  ["its own avatar", [title, state(ada, "m.room.avatar", { url: "mxc://x/own" })], {}, "Lunch", "mxc://x/own"],
])("a direct chat with %s has the right name and avatar", async (_, events, summary, name, avatarUrl) => {
  const { client, script } = await scriptedClient();
  const people = [member(me), member(ada, { displayname: "Ada", avatar_url: face })];
  await script.sync(joined({ state: { events: [...people, ...events] }, summary }));
  await script.sync({ account_data: { events: [{ type: "m.direct", content: { [ada]: [ROOM] } }] } });
  const [room] = client.rooms$.get();
  expect([room.name, room.avatarUrl]).toEqual([name, avatarUrl]);
});

test("someone who has left keeps their name in the preview, the room's name and the member list", async () => {
  const { client, script } = await scriptedClient();
  const timeline = { events: [text(ada, "bye"), leaving(ada, "Ada")] };
  await script.sync(joined({ state: { events: [member(me)] }, timeline, summary: roster([ada], 1) }));
  expect(client.rooms$.get()).toMatchObject([{ name: "Empty Room (was Ada)", preview: { senderName: "Ada" } }]);
  expect((await loaded(client.room(ROOM).members$))[0]).toMatchObject({ name: "Ada", membership: "leave" });
});

test("heroes who are only in the timeline are named from it, told apart, and unnamed by a redaction", async () => {
  const { client, script } = await scriptedClient();
  const update = (events: object[], more = {}) =>
    script.sync(joined({ state_after: { events: [] }, timeline: { events }, ...more }));
  const [first, second] = [ada, bob].map((id) => member(id, { membership: "invite", displayname: "Ada" }, me));
  await update([first], { state_after: { events: [member(me)] }, summary: roster([ada, bob], 3) });
  const room = client.room(ROOM);
  expect(room.summary$.get().name).toBe(`Ada and ${bob}`);
  expect(await loaded(room.state$("m.room.member", ada))).toBeUndefined();
  await update([second]);
  expect(room.summary$.get().name).toBe(`Ada (${ada}) and Ada (${bob})`);
  await update([redactionOf(second, me)]);
  expect(room.summary$.get().name).toBe(`Ada and ${bob}`);
});

test.each(["＠me:example.org", "@me\u0589example.org", "@me\u2236example.org", "@me\ua789example.org"])(
  "the name %j, which looks like a user ID, shows the real one",
  async (displayname) => {
    const { room, deliver } = await joinedRoom();
    await deliver(member(bob, { displayname }));
    expect((await loaded(room.members$))[1].name).toBe(`${displayname} (${bob})`);
  },
);

test.each([
  ["Bill", "BiII", true],
  ["Tom", "Torn", true],
  ["Пётр", "Πëтp", true],
  ["Ada", "Adá", false],
  ["Анна", "Инна", false],
])("whether %s and %s clash is %s, in a room's name", async (one, other, clash) => {
  const { room, deliver } = await joinedRoom();
  await deliver(member(ada, { displayname: one }), member(bob, { displayname: other }));
  expect(room.summary$.get().name).toBe(clash ? `${one} (${ada}) and ${other} (${bob})` : `${one} and ${other}`);
});
