import { loaded } from "matrix-stores";
import { failure, member, offline, reactionTo, state, text } from "matrix-stores/testing";
import { expect, test } from "vitest";
import {
  ada,
  bodies,
  collect,
  eventsOf,
  joinedRoom,
  outline,
  pageToEnd,
  ROOM,
  watch,
} from "../../../support/clients/clients.js";
import { serveHistory } from "../../../support/clients/history.js";
import { deferred } from "../../../support/clients/deferred.js";

const MESSAGES = /\/messages$/;
const numbers = (from: number, to: number) => Array.from({ length: to - from }, (_, n) => `${from + n}`);

async function roomWithHistory(length: number, overlap = 0) {
  const scene = await joinedRoom();
  const events = numbers(0, length).map((body) => text(ada, body));
  const slice = serveHistory(scene.script, events, () => overlap);
  return { ...scene, events, sync: (...range) => scene.update(slice(...range)) };
}

test("a limited sync leaves a gap that is visible, stored, and can be filled", async () => {
  const { client, timeline, sync, another } = await roomWithHistory(8);
  await sync(0, 2, false);
  await sync(6, 8);
  expect(outline(timeline)).toEqual(["0", "1", "gap", "6", "7"]);
  await client.stop();

  const reloaded = (await another()).room(ROOM).timeline();
  const gap = (await watch(reloaded.items$)).get().find((item) => item.kind === "gap");
  await reloaded.loadOlder(2);
  expect(outline(reloaded)).toEqual(["0", "1", "gap", "4", "5", "6", "7"]);
  expect(reloaded.items$.get()).toContain(gap);
  await reloaded.loadOlder();
  expect(outline(reloaded)).toEqual(numbers(0, 8));
});

test("a limited sync that reaches back into what we have leaves no gap", async () => {
  const { timeline, sync } = await roomWithHistory(6);
  await sync(2, 4);
  await sync(1, 6);
  expect(outline(timeline)).toEqual(numbers(2, 6));
  await pageToEnd(timeline);
  expect(outline(timeline)).toEqual(numbers(0, 6));
});

test("a page that overlaps known events gives server order, each event once", async () => {
  const { timeline, sync } = await roomWithHistory(20, 3);
  await sync(3, 6);
  await sync(10, 12);
  await sync(17, 20);
  await pageToEnd(timeline, "older", 4);
  expect(outline(timeline)).toEqual(numbers(0, 20));
});

test("an event that only paging knows of, amid known ones, is not lost", async () => {
  const { timeline, events, deliver, sync } = await roomWithHistory(6);
  await deliver(events[0], events[2]);
  await sync(5, 6);
  await timeline.loadOlder();
  expect(outline(timeline)).toEqual(numbers(0, 6));
});

test("a page that is in flight during a limited sync goes to the gap it was asked for", async () => {
  const { timeline, script, sync } = await roomWithHistory(12);
  await sync(4, 6);
  const held = deferred();
  script.on(MESSAGES, () => held.promise);
  const loading = timeline.loadOlder(2);
  await script.nth(MESSAGES);
  await sync(10, 12);
  held.resolve(undefined);
  await loading;
  expect(outline(timeline)).toEqual(["2", "3", "4", "5", "gap", "10", "11"]);
});

test("a page for a gap that another tab has filled goes nowhere", async () => {
  const { timeline, script, sync, another } = await roomWithHistory(6);
  await sync(4, 6);
  const held = deferred();
  const remove = script.on(MESSAGES, () => held.promise);
  const loading = timeline.loadOlder();
  await script.nth(MESSAGES);
  remove();
  await (await another()).room(ROOM).timeline().loadOlder();
  held.resolve({ chunk: [text(ada, "stale")], end: "t1" });
  await loading;
  expect(outline(timeline)).toEqual(numbers(0, 6));
});

test("an empty page with an end is gone on from, and only a missing end is the start of the room", async () => {
  const { timeline, script, update } = await joinedRoom();
  await update({ timeline: { events: [text(ada, "new")], limited: true, prev_batch: "a" } });
  const pages = new Map([
    ["a", { chunk: [], end: "b" }],
    ["b", { chunk: [text(ada, "old")], end: "c" }],
    ["c", { chunk: [] }],
  ]);
  script.on(MESSAGES, ({ url }) => pages.get(url.searchParams.get("from")));
  await timeline.loadOlder();
  expect([outline(timeline), timeline.paging$.get()]).toEqual([["old", "new"], { older: "idle", newer: "end" }]);
  await timeline.loadOlder();
  expect(timeline.paging$.get().older).toBe("end");
});

test("old state in a page leaves current state alone, and names senders that it lacks", async () => {
  const { client, room, timeline, script, update } = await joinedRoom();
  await update({
    state: { events: [state(ada, "m.room.name", { name: "Now" })] },
    timeline: { events: [], limited: true, prev_batch: "a" },
  });
  const news = collect(client.events$);
  const chunk = [
    text("@gone:x", "bye"),
    member(ada, { membership: "leave" }),
    state(ada, "m.room.name", { name: "Then" }),
  ];
  script.on(MESSAGES, () => ({ chunk, state: [member("@gone:x", { displayname: "Ada" })] }));
  await timeline.loadOlder();
  expect(room.summary$.get()?.name).toBe("Now");
  expect((await loaded(room.members$)).map((one) => `${one.name} ${one.membership}`)).toEqual([
    "Ada join",
    "Bob join",
    "Me join",
  ]);
  expect(eventsOf(timeline).at(-1)?.senderName).toBe("Ada (@gone:x)");
  expect(news).toEqual([]);
});

test("calls that overlap share one request", async () => {
  const { timeline, script, sync } = await roomWithHistory(100);
  await sync(90);
  const paging = collect(timeline.paging$);
  await Promise.all([timeline.loadOlder(10), timeline.loadOlder(10), timeline.loadOlder(10)]);
  expect([script.asked(MESSAGES).length, bodies(timeline).length]).toEqual([1, 20]);
  expect(paging.map(({ older }) => older)).toEqual(["idle", "loading", "idle"]);
});

test("a page that fails, or is no page, is an error that loses nothing", async () => {
  const { timeline, script, sync } = await roomWithHistory(4);
  await sync(2);
  for (const [answer, message] of [
    [failure(403, "M_FORBIDDEN"), "M_FORBIDDEN"],
    [{}, "has a missing or invalid chunk"],
  ]) {
    const heal = script.on(MESSAGES, () => answer);
    await expect(timeline.loadOlder()).rejects.toThrow(message);
    expect(timeline.paging$.get()).toMatchObject({ older: "idle", error: expect.any(Error) });
    heal();
  }
  await timeline.loadOlder();
  expect([outline(timeline), timeline.paging$.get()]).toEqual([numbers(0, 4), { older: "end", newer: "end" }]);
});

test("what was paged is stored, so history works offline", async () => {
  const { client, timeline, sync, another } = await roomWithHistory(400);
  await sync(380);
  await pageToEnd(timeline);
  await client.stop();
  const reloaded = (await another({ fetch: offline })).room(ROOM).timeline();
  await watch(reloaded.items$);
  expect(bodies(reloaded).length).toBeLessThan(200);
  await pageToEnd(reloaded);
  expect(outline(reloaded)).toEqual(numbers(0, 400));
});

test("the window is bounded as it moves either way, and misses nothing", async () => {
  const { timeline, sync } = await roomWithHistory(3000);
  await sync(0, 30, false);
  await sync(2980);
  const emissions = collect(timeline.items$);
  await pageToEnd(timeline, "older", 100);
  expect([bodies(timeline)[0], timeline.paging$.get().newer]).toEqual(["0", "idle"]);
  expect(new Set(emissions.flat().flatMap((item) => item.content?.body ?? [])).size).toBe(3000);
  await pageToEnd(timeline, "newer", 200);
  expect(outline(timeline)).toEqual(numbers(3000 - bodies(timeline).length, 3000));
  expect(Math.max(...emissions.map((items) => items.length))).toBeLessThanOrEqual(1000);
});

test("new events push the oldest out of a full window", async () => {
  const { timeline, sync } = await roomWithHistory(1500);
  for (let from = 0; from < 1500; from += 250) await sync(from, from + 250, false);
  expect(timeline.items$.get().length).toBeLessThanOrEqual(1000);
  expect(outline(timeline)).toEqual(numbers(550, 1500));
});

test("a window in the past shows reactions from beyond it, and loadLatest returns", async () => {
  const { room, events, sync, deliver } = await roomWithHistory(600);
  await sync(0, 600, false);
  const past = room.timeline({ around: events[10].event_id });
  await watch(past.items$);
  await deliver(reactionTo(events[10], ada, "👍"));
  expect(eventsOf(past)[10].reactions).toEqual([{ key: "👍", count: 1, mine: false }]);
  expect(bodies(past)).not.toContain("599");
  await past.loadLatest();
  expect([bodies(past).at(-1), past.paging$.get().newer]).toEqual(["599", "end"]);
});

test.each([
  ["older", "newer"],
  ["newer", "older"],
])("around opens anywhere, pages %s then %s, and joins the live end", async (...directions) => {
  const { room, timeline, script, events, sync, deliver } = await roomWithHistory(300);
  await sync(20, 40);
  await sync(280, 300);
  // The scripted sync tokens mean nothing to the scripted history.
  script.on(MESSAGES, ({ url }) =>
    url.searchParams.get("from")?.startsWith("s") ? failure(400, "M_INVALID_PARAM") : undefined,
  );
  const around = room.timeline({ around: events[150].event_id });
  await watch(around.items$);
  expect([outline(around), around.paging$.get()]).toEqual([numbers(145, 156), { older: "idle", newer: "idle" }]);
  for (const direction of directions) await pageToEnd(around, direction);
  await deliver(text(ada, "300"));
  expect(outline(around)).toEqual(numbers(0, 301));

  const asked = script.asked(MESSAGES).length;
  await pageToEnd(timeline);
  expect([outline(timeline), script.asked(MESSAGES).length]).toEqual([numbers(0, 301), asked]);
});

test("around an event that the server does not have is an error that can be retried", async () => {
  const { room, events, sync } = await roomWithHistory(3);
  await sync(2);
  const late = text(ada, "late");
  const around = room.timeline({ around: late.event_id });
  await watch(around.items$);
  await expect.poll(() => around.paging$.get().error).toMatchObject({ errcode: "M_NOT_FOUND" });
  events.unshift(late);
  await around.loadOlder();
  expect(bodies(around)).toEqual(["late", "0", "1", "2"]);
});

test("an event that a rejoin's timeline has amid stored ones goes in its place", async () => {
  const { timeline, deliver, update } = await joinedRoom();
  const events = ["one", "two", "three", "four"].map((body) => text(ada, body));
  await deliver(events[0], events[2]);
  await update({ timeline: { events, limited: true, prev_batch: "before" } });
  expect(bodies(timeline)).toEqual(["one", "two", "three", "four"]);
});
