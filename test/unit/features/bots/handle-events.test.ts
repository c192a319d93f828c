import { handleEvents, HandlerError, memoryStorage } from "matrix-stores";
import { createScript, createTestClient, failure, hang, member, redactionOf, text } from "matrix-stores/testing";
import { afterEach, expect, onTestFinished, test, vi } from "vitest";
import {
  ada,
  collect,
  founding,
  joined,
  joinedRoom,
  live,
  me,
  newClient,
  ROOM,
  session,
  until,
} from "../../../support/clients/clients.js";
import { deferred } from "../../../support/clients/deferred.js";
import { handling } from "../../../support/clients/handling.js";
import { spyOnStorage } from "../../../support/storage/storage-spy.js";
import { storedIn } from "../../../support/storage/stored.js";

afterEach(() => void vi.useRealTimers());

const OTHER = "!other:example.org";
const said = (...bodies: string[]) => ({ timeline: { events: bodies.map((body) => text(ada, body)) } });
const founded = () => ({ state: { events: founding() }, ...said("history") });

async function twoRooms(options = {}) {
  const scene = await joinedRoom({ ...options, first: said("history") });
  await scene.script.sync(joined(founded(), OTHER));
  return { ...scene, say: (...bodies: string[]) => scene.update(said(...bodies)) };
}

test("new events come frozen and one at a time, from the cache alone", async () => {
  const { client, script, say } = await twoRooms();
  const gate = deferred<void>();
  const handler = vi.fn(() => gate.promise);
  const bot = handling(client, handler);
  await say("one", "two");
  await say("three");
  await expect.poll(() => handler, { timeout: 10_000 }).toHaveBeenCalledOnce();
  gate.resolve();
  await bot.hears(["one", "two", "three"]);
  expect(Object.isFrozen(bot.handled[0].event.content)).toBe(true);
  expect(script.asked(/messages|event/)).toEqual([]);
});

test("a handler that throws is reported and retried, while other rooms and names go on", async () => {
  const { client, script, say, errors } = await twoRooms();
  let fault: Error | undefined = new Error("No database.");
  const bot = handling(client, ({ event }) => {
    if (fault && event.content.body === "one") throw fault;
  });
  const second = handling(client, undefined, "bot/2");
  await say("one", "two");
  await script.sync(joined(said("elsewhere"), OTHER));
  await bot.hears(["elsewhere"]);
  await second.hears(["one", "two"], ROOM);
  expect(errors[0]).toBeInstanceOf(HandlerError);
  expect(errors[0]).toMatchObject({ roomId: ROOM, eventId: second.handled[0].event.event_id, cause: fault });
  fault = undefined;
  await bot.hears(["elsewhere", "one", "two"]);
});

test("an event that is redacted while it waits comes without its content", async () => {
  const { client, deliver } = await twoRooms();
  const [gate, regret] = [deferred<void>(), text(ada, "regret")];
  const bot = handling(client, () => gate.promise);
  await deliver(text(ada, "one"), regret);
  await deliver(redactionOf(regret, ada));
  gate.resolve();
  await bot.hears(["one", "m.room.message", "m.room.redaction"]);
});

test("so does one from a gap, which the cache lacks, and that frees a handler that throws on it", async () => {
  const { client, script, update, deliver, errors } = await twoRooms();
  const bot = handling(client, ({ event }) => {
    if (event.content.body === "poison") throw new Error("Choked.");
  });
  const [poison, last] = [text(ada, "poison"), text(ada, "last")];
  script.on(/messages/, () => ({ chunk: [poison, last] }));
  await update({ timeline: { events: [last], limited: true, prev_batch: "p" } });
  await expect.poll(() => errors[0]).toBeInstanceOf(HandlerError);
  await deliver(redactionOf(poison, ada));
  await bot.hears(["m.room.message", "last", "m.room.redaction"]);
});

test("a handler that never returns is reported, and its event goes to the tab that takes over", async () => {
  const { client, say, another, errors } = await twoRooms();
  const called = deferred<void>();
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  const stuck = handling(client, () => (called.resolve(), hang()));
  await say("one");
  await called.promise;
  await vi.advanceTimersByTimeAsync(60_000);
  expect(errors).toMatchObject([{ name: "HandlerError", message: expect.stringContaining("a minute") }]);
  const next = handling(await another());
  const ended = stuck.abort();
  await vi.advanceTimersByTimeAsync(2000);
  expect(next.words()).toEqual([]);
  await vi.advanceTimersByTimeAsync(1000);
  await ended;
  vi.useRealTimers();
  await next.hears(["one"]);
});

test("one tab at a time runs a name, whichever leads, and the next carries on", async () => {
  const { client, say, another } = await twoRooms();
  const follower = await another();
  await live(follower);
  const first = handling(follower);
  await say("one");
  await first.hears(["one"]);
  const second = handling(client);
  await say("two");
  await first.hears(["one", "two"]);
  await follower.stop();
  await first.ended;
  await say("three");
  await second.hears(["three"]);
});

test("a handler that stops the client has still handled its event", async () => {
  const { client, script, another } = await twoRooms();
  const bot = handling(client, () => client.stop());
  void script.sync(joined(said("quit", "next")));
  await bot.ended;
  expect(bot.words()).toEqual(["quit"]);
  await handling(await another()).hears(["next"]);
});

test("a sign-out ends it, and a handler that finishes later stores nothing", async () => {
  const { client, say, storage } = await twoRooms();
  const [called, gate] = [deferred<void>(), deferred<void>()];
  const bot = handling(client, () => (called.resolve(), gate.promise));
  await say("one", "two");
  await called.promise;
  await client.signOut();
  gate.resolve();
  await bot.ended;
  expect(bot.words()).toEqual(["one"]);
  expect(await storedIn(storage, "encryption")).toEqual([]);
});

test("it waits for a sign-in and a start, and waits out a soft logout", async () => {
  const script = createScript();
  const client = newClient({ fetch: script.fetch });
  const bot = handling(client);
  await client.signIn(session);
  const first = script.sync(joined(founded()));
  await client.start();
  await first;
  await script.sync(joined(said("one")));
  await bot.hears(["one"]);

  const restore = script.on(/\/sync$/, () => failure(401, "M_UNKNOWN_TOKEN", { soft_logout: true }));
  void script.sync({});
  await until(client.session$, ({ status }) => status === "soft-logout");
  restore();
  await client.signIn({ ...session, accessToken: "another-token" });
  await script.sync(joined(said("two")));
  await bot.hears(["one", "two"]);
});

test("an invite that is stripped of its ID is given one", async () => {
  const { client, script } = await twoRooms();
  const bot = handling(client);
  const { type, sender, state_key, content } = member(me, { membership: "invite" }, ada);
  const invite_state = { events: [{ type, sender, state_key, content }] };
  await script.sync({ rooms: { invite: { "!new:example.org": { invite_state } } } });
  await bot.hears(["invite"]);
  expect(bot.handled[0].event).toMatchObject({ sender: ada, event_id: expect.stringMatching(/^~invite/) });
});

test("a page that is not one is asked for again, and loses nothing", async () => {
  const { client, script, update, errors } = await twoRooms();
  const bot = handling(client);
  const [missed, last] = [text(ada, "missed"), text(ada, "last")];
  const pages = [{}, { chunk: [], end: "p1" }, { chunk: [missed, { type: 7 }, last] }];
  script.on(/messages/, () => pages.shift());
  await update({ timeline: { events: [last], limited: true, prev_batch: "p" } });
  await bot.hears(["missed", "last"]);
  expect(errors.map(({ name }) => name)).toEqual(["ConnectionError", "InvalidEventError"]);
});

test("a message touches no record of another room, and leaves none behind", async () => {
  const touched: string[] = [];
  const storage = spyOnStorage(memoryStorage(), (operation, table, key) =>
    touched.push(`${operation} ${table}/${key}`),
  );
  const { client, say } = await twoRooms({ storage });
  const bot = handling(client);
  await say("one");
  await bot.hears(["one"]);
  touched.length = 0;
  await say("two");
  await bot.hears(["one", "two"]);
  await bot.abort();
  expect(touched).toContain(`delete encryption/backlog/"bot"/${ROOM}`);
  expect(touched.filter((one) => one.includes(OTHER) || /^(list|keys)/.test(one))).toEqual([]);
});

test("it runs on the test client, which has no history to give", async () => {
  const { client, addRoom, deliver } = await createTestClient();
  onTestFinished(() => client.stop());
  const errors = collect(client.errors$);
  const bot = handling(client);
  await deliver(await addRoom(), text(ada, "one"));
  await bot.hears(["one"]);
  expect(errors).toEqual([]);
});

test("bad arguments are refused, and neither they nor an aborted signal store a name", async () => {
  const { client, room, storage } = await twoRooms();
  const [options, handler] = [{ name: "bot" }, () => undefined];
  for (const given of [
    [undefined, options, handler],
    [room, options, handler],
    [client, undefined, handler],
    [client, handler],
    [client, { name: "" }, handler],
    [client, { name: "bot", signal: new AbortController() }, handler],
    [client, options],
  ])
    await expect(handleEvents(...given)).rejects.toThrow(TypeError);
  await handleEvents(client, { ...options, signal: AbortSignal.abort() }, handler);
  expect(await storedIn(storage, "encryption")).toEqual([]);
});
