import { loaded } from "matrix-stores";
import { member, reactionTo, redactionOf, state, text } from "matrix-stores/testing";
import { describe, expect, test } from "vitest";
import {
  ada,
  bob,
  bodies,
  collect,
  eventsOf,
  founding,
  joined,
  joinedRoom,
  me,
  ROOM,
  scriptedClient,
  watch,
} from "../../support/clients/clients.js";

const named = (name: unknown) => state(ada, "m.room.name", { name });

describe.each(["state_after", "org.matrix.msc4222.state_after"])("with %s", (field) => {
  test("a state event in the timeline is shown, and changes nothing", async () => {
    const { room, timeline, update, deliver } = await joinedRoom();
    await deliver(named("Before"));
    await update({ [field]: { events: [] }, timeline: { events: [named("Lost the race")] } });
    expect(room.summary$.get()?.name).toBe("Before");
    expect(eventsOf(timeline).at(-1)?.content).toEqual({ name: "Lost the race" });
  });

  test("current state comes from it alone", async () => {
    const { room, update } = await joinedRoom();
    await update({ [field]: { events: [named("After")] }, timeline: { events: [named("Timeline")] } });
    expect((await loaded(room.state$("m.room.name")))?.content).toEqual({ name: "After" });
  });
});

test("without state_after, state applies first and then the timeline's state events in order", async () => {
  const { room, update } = await joinedRoom();
  await update({
    state: { events: [named("State"), state(ada, "m.room.topic", { topic: "Kept" })] },
    timeline: { events: [named("First"), named("Second")] },
  });
  expect(room.summary$.get()).toMatchObject({ name: "Second", topic: "Kept" });
});

test("a room in leave is left, with no membership event", async () => {
  const { client, room, script } = await joinedRoom();
  await script.sync({ rooms: { leave: { [ROOM]: {} } } });
  expect(room.summary$.get()?.membership).toBe("leave");
  expect(client.rooms$.get()).toEqual([]);
});

test("a ban is told from leaving", async () => {
  const { room, script } = await joinedRoom();
  await script.sync({
    rooms: { leave: { [ROOM]: { timeline: { events: [member(me, { membership: "ban" }, ada)] } } } },
  });
  expect(room.summary$.get()?.membership).toBe("ban");
});

test("stripped state shows an invite, and is discarded on joining", async () => {
  const { client, script } = await scriptedClient();
  const stripped = [
    state(ada, "m.room.topic", { topic: "Stale" }),
    member(ada, { displayname: "Ada" }),
    member(me, { membership: "invite", is_direct: true }, ada),
  ];
  const events = stripped.map(({ type, sender, content, state_key }) => ({ type, sender, content, state_key }));
  await script.sync({ rooms: { invite: { [ROOM]: { invite_state: { events } } } } });
  expect(client.rooms$.get()).toMatchObject([
    { membership: "invite", name: "Ada", topic: "Stale", inviter: ada, isDirect: true, encryption: "unknown" },
  ]);
  await script.sync(joined({ state: { events: founding() } }));
  expect(client.rooms$.get()).toMatchObject([{ membership: "join", name: "Ada and Bob", encryption: "off" }]);
  expect(client.rooms$.get()[0]).not.toHaveProperty("topic");
});

test("the same response applied twice changes nothing and emits nothing", async () => {
  const { client, room, timeline, script } = await joinedRoom();
  const response = {
    account_data: { events: [{ type: "org.example.setting", content: { on: true } }] },
    rooms: {
      invite: {
        "!invite:example.org": {
          invite_state: { events: [{ type: "m.room.name", state_key: "", sender: ada, content: { name: "Hi" } }] },
        },
      },
      ...joined({
        state: { events: [named("One")] },
        timeline: {
          limited: true,
          prev_batch: "p",
          events: [text(ada, "hello"), named("Two"), member(bob, { displayname: "Rob" })],
        },
        ephemeral: { events: [{ type: "m.typing", content: { user_ids: [ada] } }] },
        unread_notifications: { notification_count: 2, highlight_count: 1 },
      }).rooms,
    },
  };
  await script.sync(response);
  const stores = [
    client.rooms$,
    client.sync$,
    client.accountData$("org.example.setting"),
    room.summary$,
    room.members$,
    room.typing$,
    room.state$("m.room.name"),
    timeline.items$,
    timeline.paging$,
  ];
  const emissions = (await Promise.all(stores.map(watch))).map(collect);
  const events = collect(client.events$);
  await script.sync(response);
  expect(emissions.map((values) => values.length)).toEqual(stores.map(() => 1));
  expect(events).toEqual([]);
});

test("a bad event is skipped by itself, and errors$ says why", async () => {
  const { room, timeline, update, errors } = await joinedRoom({ first: { timeline: { events: [named("Good")] } } });
  const deep = JSON.parse(`${'{"a":'.repeat(500)}1${"}".repeat(500)}`);
  const bad = [
    null,
    { ...text(ada, "x"), content: undefined },
    named(7),
    text(ada, "x", { body: 7 }),
    text(ada, "x", { deep }),
  ];
  await update({ timeline: { events: [text(ada, "before"), ...bad, text(ada, "after")] } });
  expect(bodies(timeline)).toEqual(["before", "after"]);
  expect(room.summary$.get()?.name).toBe("Good");
  expect(errors.map((error) => error.message.split(": ").at(-1))).toEqual([
    "it is not an object.",
    "its content is not an object.",
    "its name is not a string.",
    "its body is not a string.",
    "it is nested more than 128 levels deep.",
  ]);
});

test("a bad room is skipped by itself", async () => {
  const { client, script, errors } = await scriptedClient();
  await script.sync({
    rooms: { join: { "!null:x": null, "!odd:x": { timeline: 7, state: { events: {} }, summary: [] }, [ROOM]: {} } },
  });
  expect(client.rooms$.get().map((room) => room.id)).toEqual(["!odd:x", ROOM]);
  expect(errors).toHaveLength(1);
});

test("__proto__ is an ordinary type, state key, user ID and reaction key", async () => {
  const { client, room, timeline, script, deliver, errors } = await joinedRoom();
  const message = text("__proto__", "hello");
  await deliver(
    state(ada, "__proto__", { polluted: 1 }, "__proto__"),
    member("__proto__", { displayname: "__proto__" }),
    message,
    reactionTo(message, ada, "__proto__"),
  );
  await script.sync({ account_data: { events: [{ type: "__proto__", content: { polluted: 2 } }] } });
  expect((await loaded(room.state$("__proto__", "__proto__")))?.content).toEqual({ polluted: 1 });
  expect(await loaded(client.accountData$("__proto__"))).toEqual({ polluted: 2 });
  expect(await loaded(room.state$("constructor", "toString"))).toBeUndefined();
  expect(await loaded(room.members$)).toContainEqual({
    userId: "__proto__",
    name: "__proto__",
    membership: "join",
    powerLevel: 0,
  });
  expect(eventsOf(timeline).at(-1)?.reactions).toEqual([{ key: "__proto__", count: 1, mine: false }]);
  expect({}).not.toHaveProperty("polluted");
  expect(errors).toEqual([]);
});

test("a later state event that blanks m.room.encryption leaves the room encrypted", async () => {
  const { room, deliver } = await joinedRoom();
  await deliver(state(ada, "m.room.encryption", { algorithm: "m.megolm.v1.aes-sha2" }));
  await deliver(state(ada, "m.room.encryption", {}));
  expect(room.summary$.get()?.encryption).toBe("on");
});

describe("power levels", () => {
  const levels = async (version: string, users: object, create = {}) => {
    const { client, script } = await scriptedClient();
    const events = [
      ...founding(),
      state(ada, "m.room.create", { room_version: version, ...create }),
      state(ada, "m.room.power_levels", { users, users_default: 3 }),
    ];
    await script.sync(joined({ state: { events } }, "!opaque"));
    return (await loaded(client.room("!opaque").members$)).map((one) => one.powerLevel);
  };

  test("in room version 12, creators outrank everyone with no entry in users", async () => {
    expect(await levels("12", { [me]: 9000 }, { additional_creators: [bob] })).toEqual([Infinity, Infinity, 9000]);
    expect(await levels("11", { [me]: 9000 }, { additional_creators: [bob] })).toEqual([3, 3, 9000]);
  });

  test.each([
    ["5", [100, 50, 3]],
    ["9", [100, 3, 3]],
    ["10", [3, 3, 3]],
  ])("strings and floats read as room version %s says", async (version, expected) => {
    expect(await levels(version, { [ada]: " +00100 ", [bob]: 50.57, [me]: "1.5" })).toEqual(expected);
  });
});

test("rooms are sorted by activity, and a profile change is none", async () => {
  const { client, script } = await scriptedClient();
  const order = () => client.rooms$.get().map((room) => room.id);
  await script.sync(joined({ timeline: { events: [text(ada, "a")] } }, "!a:x"));
  await script.sync(joined({ timeline: { events: [text(ada, "b")] } }, "!b:x"));
  const [untouched] = client.rooms$.get();
  await script.sync(joined({ timeline: { events: [member(ada, { displayname: "New" })] } }, "!a:x"));
  expect(order()).toEqual(["!b:x", "!a:x"]);
  await script.sync(joined({ timeline: { events: [text(ada, "hello")] } }, "!a:x"));
  expect(order()).toEqual(["!a:x", "!b:x"]);
  expect(client.rooms$.get()[1]).toBe(untouched);
});

test("m.direct marks rooms, whether it comes before or after them", async () => {
  const { client, script } = await scriptedClient();
  const direct = (...rooms: string[]) =>
    script.sync({ account_data: { events: [{ type: "m.direct", content: { [ada]: rooms, odd: 7 } }] } });
  await direct("!a:x");
  await script.sync({ rooms: { join: { "!a:x": {}, "!b:x": {} } } });
  expect(client.rooms$.get().map((room) => room.isDirect)).toEqual([true, false]);
  await direct("!b:x");
  expect(client.rooms$.get().map((room) => room.isDirect)).toEqual([false, true]);
});

test("a room is no longer named by a redacted member event that came with a page of history", async () => {
  const carol = "@carol:example.org";
  const rude = member(carol, { displayname: "Rude" });
  const { room, timeline, script, deliver } = await joinedRoom({
    first: {
      summary: { "m.heroes": [carol], "m.joined_member_count": 2, "m.invited_member_count": 0 },
      timeline: { events: [text(ada, "now")], limited: true, prev_batch: "back" },
    },
  });
  script.on(/\/messages$/, () => ({ chunk: [text(carol, "earlier")], state: [rude] }));
  await timeline.loadOlder();
  await deliver(state(ada, "m.room.topic", { topic: "Anything" }));
  expect(room.summary$.get()?.name).toBe("Rude");
  await deliver(redactionOf(rude, ada));
  expect(room.summary$.get()?.name).toBe(carol);
});
