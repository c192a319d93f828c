import { createClient, loaded } from "matrix-stores";
import { state, text } from "matrix-stores/testing";
import { map, take } from "rxjs";
import { afterEach, expect, test, vi } from "vitest";
import {
  ada,
  bob,
  bodies,
  collect,
  eventsOf,
  joinedRoom,
  live,
  me,
  ROOM,
  scriptedClient,
  session,
  watch,
} from "../../support/clients/clients.js";

afterEach(() => vi.useRealTimers());

test("a subscriber that throws stops neither the others nor the loop", async () => {
  const { client, timeline, deliver, errors } = await joinedRoom();
  const explode = () => {
    throw new Error("boom");
  };
  for (const source of [timeline.items$, client.events$, client.errors$]) source.subscribe(explode);
  const events = collect(client.events$);
  await deliver(text(ada, "one"));
  await deliver(text(ada, "two"));
  expect(bodies(timeline)).toEqual(["one", "two"]);
  expect(events).toHaveLength(2);
  expect(new Set(errors.map((error) => error.message))).toEqual(new Set(["boom"]));
});

test("one change is one emission, and no store is ever ahead of another", async () => {
  const { client, room, timeline, deliver } = await joinedRoom();
  const name = await watch(room.state$("m.room.name"));
  const seen = collect(
    client.rooms$.pipe(map(([summary]) => [summary.name, name.get()?.content.name, bodies(timeline).length])),
  );
  await deliver(text(ada, "one"), state(ada, "m.room.name", { name: "Lunch" }), text(ada, "two"));
  expect(seen).toEqual([
    ["Ada and Bob", undefined, 0],
    ["Lunch", "Lunch", 2],
  ]);
});

test("what did not change keeps its identity", async () => {
  const { timeline, deliver } = await joinedRoom();
  await deliver(text(ada, "one"));
  const [first] = eventsOf(timeline);
  await deliver(text(bob, "two"));
  expect(eventsOf(timeline)[0]).toBe(first);
});

test("handles are the same each time, also before the room is known", async () => {
  const { client } = await scriptedClient();
  const room = client.room(ROOM);
  expect(client.room(ROOM)).toBe(room);
  expect(room.timeline({})).toBe(room.timeline());
  expect(room.state$("m.room.name", "")).toBe(room.state$("m.room.name"));
  expect(await loaded(room.summary$)).toBeUndefined();
  expect(() => client.room("#alias:example.org")).toThrow("is not a room ID");
});

test("a lazy store is empty until it is watched, and leaves memory soon after", async () => {
  const { room } = await joinedRoom();
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  expect(room.members$.get()).toEqual([]);
  expect(await loaded(room.members$)).toHaveLength(3);
  expect(collect(room.members$.pipe(take(1)))[0]).toHaveLength(3);
  await vi.advanceTimersByTimeAsync(3000);
  expect(room.members$.get()).toEqual([]);
});

test("typing leaves us out, is replaced by each update, and expires", async () => {
  const { room, update } = await joinedRoom();
  const typing = (...user_ids: string[]) =>
    update({ ephemeral: { events: [{ type: "m.typing", content: { user_ids } }] } });
  await typing(ada, me);
  expect(room.typing$.get()).toEqual([ada]);
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  await typing(bob);
  expect(room.typing$.get()).toEqual([bob]);
  await vi.advanceTimersByTimeAsync(60_000);
  expect(room.typing$.get()).toEqual([]);
});

test("createClient and subscribing do no I/O", async () => {
  const transact = vi.fn();
  const fetch = vi.fn();
  const client = createClient({ fetch, storage: { connect: () => ({ transact }) } });
  collect(client.room(ROOM).timeline().items$);
  await new Promise(setImmediate);
  expect(client.session$.get()).toEqual({ status: "restoring" });
  expect([transact.mock.calls, fetch.mock.calls]).toEqual([[], []]);
});

test("a stopped client leaves no request open, still reads its cache, and can start again", async () => {
  const { client, script, deliver } = await joinedRoom();
  await deliver(state(ada, "m.room.topic", { topic: "Soup" }));
  await client.stop();
  expect(script.asked(/sync/).at(-1).signal.aborted).toBe(true);
  expect((await loaded(client.room(ROOM).state$("m.room.topic")))?.content).toEqual({ topic: "Soup" });
  await Promise.all([client.start(), client.stop(), client.start()]);
  await live(client);
  await deliver(state(ada, "m.room.topic", { topic: "Salad" }));
  expect(client.rooms$.get()[0].topic).toBe("Salad");
});

test("accounts side by side share nothing", async () => {
  const { another } = await joinedRoom();
  const other = await another({ name: "other" });
  expect([other.session$.get(), other.rooms$.get()]).toEqual([{ status: "signed-out" }, []]);
});

test("a session that cannot work is refused, naming the field and never the token", async () => {
  const { client } = await scriptedClient();
  const refusal = client.signIn({ ...session, homeserver: "example.org", accessToken: "top\nsecret" });
  await expect(refusal).rejects.toThrow("invalid homeserver, accessToken");
  await expect(refusal).rejects.not.toThrow("secret");
  expect(client.session$.get()).toEqual({
    status: "signed-in",
    userId: me,
    deviceId: "DEVICE",
    homeserver: "https://example.org",
  });
});
