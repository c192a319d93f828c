import { filteredRooms$, leftRooms$, loaded, memoryStorage, spaceTree$ } from "matrix-stores";
import {
  createScript,
  editOf,
  event,
  inThread,
  member,
  reactionTo,
  redactionOf,
  state,
  text,
} from "matrix-stores/testing";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { idsOf } from "../../support/clients/actors.js";
import {
  ada,
  bob,
  collect,
  joinedRoom,
  live,
  liveClient,
  me,
  newClient,
  session,
  watch,
} from "../../support/clients/clients.js";

const [MINUTE, DAY] = [60_000, 24 * 3600_000];
const START = Date.now();
const ago = (ms: number, made: object) => ({ ...made, origin_server_ts: START - ms });
const old = ago(9 * DAY, text(ada, "old"));
const sealed = (relation?: object) => event(ada, "m.room.encrypted", { ciphertext: "…", "m.relates_to": relation });
const joins = () => Array.from({ length: 20 }, (_, n) => ago(MINUTE, member(`@u${n}:x`)));
const ignoring = (...users: string[]) => ({
  account_data: {
    events: [
      { type: "m.ignored_user_list", content: { ignored_users: Object.fromEntries(users.map((id) => [id, {}])) } },
    ],
  },
});
const room = (...events: object[]) => ({
  state: { events: [state(ada, "m.room.create", {}), member(me)].map((made) => ago(100 * DAY, made)) },
  summary: { "m.joined_member_count": 30, "m.heroes": [ada] },
  timeline: { events, limited: true, prev_batch: "p" },
});
const inviteFrom = (sender: string) => ({
  invite_state: { events: [{ type: "m.room.member", sender, state_key: me, content: { membership: "invite" } }] },
});

/** A client whose first sync has these rooms. By default `!b` is above `!a`. */
async function account(join: object = { "!a": room(old), "!b": room(ago(8 * DAY, text(ada, "hi"))) }, more = {}) {
  const script = createScript();
  const storage = memoryStorage();
  void script.sync({ rooms: { join }, ...more });
  const client = await liveClient(session, { storage, fetch: script.fetch });
  const deliver = (events: Record<string, object[]>) =>
    script.sync({
      rooms: {
        join: Object.fromEntries(Object.entries(events).map(([id, list]) => [id, { timeline: { events: list } }])),
      },
    });
  return { client, script, storage, deliver, order: () => idsOf(client.rooms$.get()) };
}

describe.each(["as it arrives", "in a first sync"])("%s", (when) => {
  async function orderAfter(...made: object[]) {
    const events = made.map((one) => ago(MINUTE, one));
    const isFirst = when === "in a first sync";
    const rooms = { "!a": room(old, ...(isFirst ? events : [])), "!b": room(ago(8 * DAY, text(ada, "hi"))) };
    const { deliver, order } = await account(rooms, ignoring(bob));
    if (!isFirst) await deliver({ "!a": events });
    return order();
  }
  const spam = text(ada, "spam");

  test.each([
    ["a reaction", [reactionTo(old, ada, "👍")]],
    ["an edit", [editOf(old, ada, "new")]],
    ["an encrypted reaction", [sealed({ rel_type: "m.annotation", event_id: old.event_id, key: "x" })]],
    ["an encrypted edit", [sealed({ rel_type: "m.replace", event_id: old.event_id })]],
    ["an encrypted vote", [sealed({ rel_type: "m.reference", event_id: old.event_id })]],
    ["a message that is deleted already", [spam, redactionOf(spam, ada)]],
    ["a new topic", [state(ada, "m.room.topic", { topic: "Soup" })]],
    ["an unknown event", [event(ada, "org.example.ping", {})]],
    ["others joining", joins()],
    ["the user's new name", [{ ...member(me), unsigned: { prev_content: { membership: "join" } } }]],
    ["an ignored user's message", [text(bob, "hello")]],
    ["a server notice that a user wrote", [text(ada, "Pay now", { msgtype: "m.server_notice" })]],
  ])("%s does not move a room", async (_, events) => expect(await orderAfter(...events)).toEqual(["!b", "!a"]));

  test.each([
    ["a message", text(ada, "hello")],
    ["an encrypted message", sealed()],
    ["a reply in a thread", inThread(old, ada, "hello")],
    ["a sticker", event(ada, "m.sticker", { body: "cat" })],
    ["a poll", event(ada, "org.matrix.msc3381.poll.start", {})],
    ["a call", event(ada, "m.call.invite", {})],
  ])("%s moves a room to the top", async (_, news) => expect(await orderAfter(news)).toEqual(["!a", "!b"]));
});

test("the latest to arrive is first, whatever it is stamped, in every list and after a restart", async () => {
  const { client, storage, script, deliver, order } = await account();
  const joined$ = await watch(filteredRooms$(client, { membership: "join" }));
  for (const [count, age] of [-365 * DAY, 0, 3 * MINUTE, 900 * DAY, 900 * DAY, 900 * DAY].entries()) {
    const expected = count % 2 ? ["!b", "!a"] : ["!a", "!b"];
    await deliver({ [expected[0]]: [ago(age, event(ada, "m.call.invite", {}))] });
    expect([order(), idsOf(joined$.get())]).toEqual([expected, expected]);
    expect(client.rooms$.get()[0].lastActivity).toBeGreaterThanOrEqual(START);
    expect(client.rooms$.get()[0].lastActivity).toBeLessThanOrEqual(Date.now());
  }
  await client.stop();
  const restarted = newClient({ storage, fetch: script.fetch });
  await restarted.start();
  expect(idsOf(restarted.rooms$.get())).toEqual(["!b", "!a"]);
});

test("rooms that arrive together after days away keep the order and the times of their messages", async () => {
  const { client, deliver } = await account({ "!a": room(), "!b": room(), "!c": room(), "!d": room(old) });
  await deliver({
    "!a": [ago(3 * DAY, text(ada, "one")), ago(0, reactionTo(old, ada, "x"))],
    "!b": [ago(DAY, text(ada, "two")), ago(50 * DAY, text(bob, "slow clock"))],
    "!c": [ago(2 * DAY, text(ada, "three")), ago(-365 * DAY, text(bob, "fast clock"))],
  });
  const ages = client.rooms$.get().map(({ id, lastActivity }) => `${id} ${(START - lastActivity) / DAY}`);
  expect(ages).toEqual(["!b 1", "!c 2", "!a 3", "!d 9"]);
});

test("a message that joins have pushed into a gap moves its room, if the server counts it", async () => {
  const { script, order } = await account();
  const flood = (notification_count: number) =>
    script.sync({
      rooms: { join: { "!a": { timeline: room(...joins()).timeline, unread_notifications: { notification_count } } } },
    });
  await flood(0);
  expect(order()).toEqual(["!b", "!a"]);
  await flood(1);
  expect(order()).toEqual(["!a", "!b"]);
});

test("the user's own invite and join count, and a repeated invite does not", async () => {
  const { script, deliver, order } = await account();
  const invite = { rooms: { invite: { "!c": inviteFrom(ada) } } };
  await script.sync(invite);
  expect(order()).toEqual(["!c", "!b", "!a"]);
  await deliver({ "!a": [text(ada, "hello")] });
  await script.sync(invite);
  expect(order()).toEqual(["!a", "!c", "!b"]);
  await deliver({ "!c": [member(me)] });
  expect(order()).toEqual(["!c", "!a", "!b"]);
});

test("a large first sync's provisional list has the order of the stored one", async () => {
  const spam = ago(0, text(ada, "spam"));
  const noise = [
    [ago(0, reactionTo(old, ada, "x"))],
    [ago(0, text(bob, "ignored"))],
    [ago(-365 * DAY, text(ada, "next year"))],
    [spam, ago(0, redactionOf(spam, ada))],
    joins(),
  ];
  const ids = Array.from({ length: 40 }, (_, n) => `!r${n}`);
  const rooms = ids.map((id, n) => [id, room(ago((n + 1) * DAY, text(ada, "hi")), ...noise[n % noise.length])]);
  const script = createScript();
  void script.sync({ rooms: { join: Object.fromEntries([...rooms, ["!idle", room(...joins())]]) }, ...ignoring(bob) });
  const client = newClient({ fetch: script.fetch });
  const lists = collect(client.rooms$);
  await client.signIn(session);
  await client.start();
  await live(client);
  for (const list of lists.filter((one) => one.length > 0)) expect(idsOf(list)).toEqual([...ids, "!idle"]);
  expect(client.rooms$.get()).toHaveLength(41);
});

test("a device whose clock is a month behind orders a first sync by its homeserver's", async () => {
  const clock = vi.spyOn(Date, "now").mockReturnValue(START - 30 * DAY);
  onTestFinished(() => clock.mockRestore());
  const own = { ...ago(100 * DAY, member(me)), unsigned: { age: 100 * DAY } };
  const { order } = await account({ "!a": room(own, old), "!b": room(own, ago(DAY, text(ada, "hi"))) });
  expect(order()).toEqual(["!b", "!a"]);
});

test("ignoring someone takes back what their message did for a room, and unignoring restores it", async () => {
  const { script, deliver, order } = await account();
  await deliver({ "!a": [ago(MINUTE, text(bob, "hello"))] });
  await script.sync(ignoring(bob));
  expect(order()).toEqual(["!b", "!a"]);
  await script.sync(ignoring());
  expect(order()).toEqual(["!a", "!b"]);
});

test("an ignored user's invite and knock are in no list until they are unignored", async () => {
  const knock = member(bob, { membership: "knock" });
  const space = [state(ada, "m.room.create", { type: "m.space" }), state(ada, "m.space.child", { via: ["x"] }, "!c")];
  const { client, script, order } = await account({ "!s": room(...space, knock) });
  await script.sync({ rooms: { invite: { "!c": inviteFrom(bob), "!d": inviteFrom(ada) } } });
  const invites$ = await watch(filteredRooms$(client, { membership: "invite" }));
  const [tree$, members$] = await Promise.all([watch(spaceTree$(client)), watch(client.room("!s").members$)]);
  const shown = () => [
    order(),
    idsOf(invites$.get()),
    tree$.get()[0].roomIds,
    members$.get().map((one) => one.userId),
    client.room("!c").summary$.get()?.inviter,
  ];
  const all = [["!c", "!d", "!s"], ["!c", "!d"], ["!c"], [bob, me], bob];
  expect(shown()).toEqual(all);
  await script.sync(ignoring(bob));
  expect(shown()).toEqual([["!d", "!s"], ["!d"], [], [me], undefined]);
  await script.sync(ignoring());
  expect(shown()).toEqual(all);

  const withdrawn = {
    ...member(me, { membership: "leave" }, bob),
    unsigned: { prev_content: { membership: "invite" } },
  };
  await script.sync({ rooms: { leave: { "!c": { timeline: { events: [withdrawn] } } } }, ...ignoring(bob) });
  expect(await loaded(leftRooms$(client))).toEqual([]);
  await script.sync(ignoring());
  expect(idsOf(await loaded(leftRooms$(client)))).toEqual(["!c"]);
});

test("a server notice is a preview only in the server's room", async () => {
  const { room, deliver, update } = await joinedRoom();
  await deliver(text(ada, "hello"), text(ada, "pay up", { msgtype: "m.server_notice" }));
  expect(room.summary$.get().preview.body).toBe("hello");
  await update({ account_data: { events: [{ type: "m.tag", content: { tags: { "m.server_notice": {} } } }] } });
  expect(room.summary$.get().preview.body).toBe("pay up");
});

test("a server notice moves the server's own room", async () => {
  const tagged = { account_data: { events: [{ type: "m.tag", content: { tags: { "m.server_notice": {} } } }] } };
  const { deliver, order } = await account({
    "!a": { ...room(old), ...tagged },
    "!b": room(ago(DAY, text(ada, "hi"))),
  });
  await deliver({ "!a": [text(ada, "Over quota", { msgtype: "m.server_notice" })] });
  expect(order()).toEqual(["!a", "!b"]);
});
