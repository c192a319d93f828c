import { discardSend, EventTooLargeError, outbox$, retrySend } from "matrix-stores";
import { failure, hang, offline, state, text } from "matrix-stores/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import {
  ada,
  bodies,
  collect,
  eventsOf,
  founding,
  joined,
  joinedRoom,
  me,
  outline,
  ROOM,
  scriptedClient,
  until,
  watch,
} from "../../support/clients/clients.js";
import { serveHistory } from "../../support/clients/history.js";
import { deferred } from "../../support/clients/deferred.js";

const PUT = /^PUT/;
const txnOf = ({ path }) => path.split("/").at(-1);
const states = (timeline) => eventsOf(timeline).map((item) => item.sendState);
const echoOf = (asked, hasTransactionId = true) => ({
  ...text(me, ""),
  event_id: `$${txnOf(asked)}`,
  content: asked.body,
  unsigned: hasTransactionId ? { transaction_id: txnOf(asked) } : {},
});

/** A room whose server accepts each send, once `open` has been called. */
async function gatedRoom() {
  const scene = await joinedRoom();
  const gate = deferred();
  scene.script.on(PUT, async (asked) => (await gate.promise, { event_id: `$${txnOf(asked)}` }));
  return { ...scene, open: gate.resolve };
}

test("a message shows at once, and keeps its key from queued to confirmed", async () => {
  const { room, timeline, script, deliver, open } = await gatedRoom();
  const seen = collect(timeline.items$);
  const key = await room.sendText("hello");
  expect(eventsOf(timeline)).toMatchObject([{ key, sender: me, senderName: "Me", content: { body: "hello" } }]);
  open();
  await until(timeline.items$, () => states(timeline)[0] === "sent");
  await deliver(echoOf(await script.nth(PUT)));
  const items = seen.flat().filter((item) => item.kind === "event");
  expect(items.map((item) => `${item.key} ${item.sendState}`)).toEqual(
    ["queued", "sending", "sent", "confirmed"].map((step) => `${key} ${step}`),
  );
});

test.each([
  ["beats the answer", true, true],
  ["has no transaction ID", false, false],
  ["beats the answer and has no transaction ID", true, false],
])("when the echo %s there is one item, with the key it always had", async (_name, isEarly, hasTransactionId) => {
  const { client, room, timeline, script, deliver, open, another } = await gatedRoom();
  const key = await room.sendText("hello");
  const seen = collect(timeline.items$);
  const echo = echoOf(await script.nth(PUT), hasTransactionId);
  if (isEarly) await deliver(echo);
  open();
  await until(timeline.items$, () => ["sent", "confirmed"].includes(states(timeline)[0]));
  await deliver(echo);
  expect(eventsOf(timeline)).toMatchObject([{ key, eventId: echo.event_id, sendState: "confirmed" }]);
  expect(new Set(seen.map((items) => items.flatMap((item) => (item.kind === "event" ? item.key : [])).join()))).toEqual(
    new Set([key]),
  );
  await client.stop();
  expect((await watch((await another()).room(ROOM).timeline().items$)).get().at(-1)?.key).toBe(key);
});

test("when the echo falls in a gap, the item stays before it, and is confirmed by filling it", async () => {
  const { room, timeline, script, update, open } = await gatedRoom();
  const events = [text(ada, "before")];
  const slice = serveHistory(script, events);
  await update(slice(0, 1, false));
  open();
  const key = await room.sendText("mine");
  await until(timeline.items$, () => states(timeline)[1] === "sent");
  events.push(echoOf(await script.nth(PUT), false), text(ada, "missed"), text(ada, "after"));
  await update(slice(3));
  expect(outline(timeline)).toEqual(["before", "mine", "gap", "after"]);
  await timeline.loadOlder();
  expect(outline(timeline)).toEqual(["before", "mine", "missed", "after"]);
  expect(eventsOf(timeline)[1]).toMatchObject({ key, sendState: "confirmed" });
});

test("someone else's transaction ID confirms nothing", async () => {
  const { room, timeline, script, deliver } = await gatedRoom();
  await room.sendText("mine");
  await deliver({ ...echoOf(await script.nth(PUT)), sender: ada });
  expect(states(timeline)).toEqual(["confirmed", "sending"]);
  expect(new Set(eventsOf(timeline).map((item) => item.key)).size).toBe(2);
});

test("after a tab dies between request and answer, the message goes again under the same transaction ID", async () => {
  const { client, room, script, another, open } = await gatedRoom();
  const keys = await Promise.all([room.sendText("one"), room.sendText("two")]);
  await script.nth(PUT);
  await client.stop();
  open();
  await another();
  await script.nth(PUT, 3);
  expect(script.asked(PUT).map(txnOf)).toEqual([keys[0], keys[0], keys[1]]);
});

test.each([
  ["no network", offline],
  ["502", () => failure(502, "M_UNKNOWN")],
  ["429", () => failure(429, "M_LIMIT_EXCEEDED", { retry_after_ms: 5 })],
  ["a proxy's 403", () => new Response("Forbidden", { status: 403 })],
  ["an answer with no event ID", () => ({})],
])("a send that meets %s is tried again, and holds its place", async (_name, fault) => {
  const { room, timeline, script, open } = await gatedRoom();
  open();
  const heal = script.on(PUT, () => (heal(), fault()));
  const keys = await Promise.all([room.sendText("one"), room.sendText("two")]);
  await until(timeline.items$, () => states(timeline).join() === "sent,sent");
  expect(script.asked(PUT).map(txnOf)).toEqual([keys[0], keys[0], keys[1]]);
});

test("edits, reactions, replies and redactions of an unsent message show at once, and wait for its ID", async () => {
  const { room, timeline, script, open } = await gatedRoom();
  const key = await room.sendText("one");
  await script.nth(PUT);
  await Promise.all([room.edit(key, "two"), room.react(key, "👍"), room.sendText("reply", { replyTo: key })]);
  expect(eventsOf(timeline)).toMatchObject([
    { key, content: { body: "two" }, edited: true, reactions: [{ key: "👍", count: 1, mine: true }] },
    { replyTo: { status: "ready", event: { key, content: { body: "two" } } } },
  ]);
  await room.redact(key, "oops");
  expect(eventsOf(timeline)[0]).toMatchObject({ key, redacted: true });
  open();
  const redaction = await script.nth(PUT, 5);
  expect(
    script
      .asked(PUT)
      .slice(1, 4)
      .map(({ body }) => body["m.relates_to"]),
  ).toEqual([
    { rel_type: "m.replace", event_id: `$${key}` },
    { rel_type: "m.annotation", event_id: `$${key}`, key: "👍" },
    { "m.in_reply_to": { event_id: `$${key}` } },
  ]);
  expect([redaction.path.includes(`/redact/%24${key}/`), redaction.body]).toEqual([true, { reason: "oops" }]);
});

test("redacting a message that never left cancels it with its edits, and keeps a reply to it", async () => {
  const { room, timeline, script, open } = await gatedRoom();
  await room.sendText("first");
  const key = await room.sendText("never");
  await Promise.all([room.edit(key, "ever"), room.sendText("reply", { replyTo: key }), room.redact(key)]);
  expect(bodies(timeline)).toEqual(["first", "reply"]);
  open();
  await until(timeline.items$, () => states(timeline).join() === "sent,sent");
  expect(script.asked(PUT).map(({ body }) => [body.body, body["m.relates_to"]])).toEqual([
    ["first", undefined],
    ["reply", undefined],
  ]);
});

test("a refused send is marked failed with the reason, holds up only its room, and can be retried", async () => {
  const { client, room, timeline, script, open, errors } = await gatedRoom();
  await script.sync(joined({ state: { events: founding() } }, "!other:x"));
  open();
  const heal = script.on(PUT, ({ body }) => (body.body === "one" ? failure(403, "M_FORBIDDEN") : undefined));
  const [key] = await Promise.all([room.sendText("one"), room.sendText("two")]);
  await until(timeline.items$, () => states(timeline)[0] === "failed");
  await client.room("!other:x").sendText("elsewhere");
  expect((await script.nth(PUT, 2)).body.body).toBe("elsewhere");
  expect(eventsOf(timeline)).toMatchObject([
    { error: { errcode: "M_FORBIDDEN", status: 403 } },
    { sendState: "queued" },
  ]);
  expect(errors).toMatchObject([{ errcode: "M_FORBIDDEN" }]);
  heal();
  await retrySend(room, key);
  await until(timeline.items$, () => states(timeline).join() === "sent,sent");
  expect(eventsOf(timeline)[0]).not.toHaveProperty("error");
});

test("discarding a refused edit, reaction or redaction rolls it back, and lets the next go", async () => {
  const { room, timeline, script, deliver } = await joinedRoom();
  script.on(PUT, () => failure(403, "M_FORBIDDEN"));
  const mine = text(me, "original");
  await deliver(mine);
  const before = timeline.items$.get();
  const outbox = await watch(outbox$(room));
  const keys = await Promise.all([
    room.edit(mine.event_id, "edited"),
    room.react(mine.event_id, "👍"),
    room.redact(mine.event_id),
  ]);
  for (const key of keys) {
    expect(timeline.items$.get()).not.toEqual(before);
    await until(outbox, ([next]) => next.key === key && next.sendState === "failed");
    await discardSend(room, key);
  }
  expect([timeline.items$.get(), outbox.get()]).toEqual([before, []]);
});

test("a reaction that the server already has is no failure", async () => {
  const { room, script, errors } = await joinedRoom();
  script.on(PUT, () => failure(400, "M_DUPLICATE_ANNOTATION"));
  await room.react("$somewhere", "👍");
  await script.nth(PUT);
  await until(await watch(outbox$(room)), (unsent) => unsent.length === 0);
  expect(errors).toEqual([]);
});

test("content is copied: a proxy works, and the caller's object is neither kept nor frozen", async () => {
  const { room, timeline, script } = await gatedRoom();
  const content = { body: "as sent", list: new Proxy([1], {}) };
  const sent = room.send("org.example.note", new Proxy(content, {}));
  content.body = "changed";
  await sent;
  content.list.push(2);
  expect([eventsOf(timeline)[0].content, (await script.nth(PUT)).body]).toEqual(
    Array(2).fill({ body: "as sent", list: [1] }),
  );
});

test("what cannot be sent is refused before it is queued, with the cause", async () => {
  const { room, timeline, deliver } = await gatedRoom();
  const theirs = text(ada, "theirs");
  await deliver(theirs);
  const circular = {};
  circular.self = circular;
  await expect(room.sendText("é".repeat(33_000))).rejects.toBeInstanceOf(EventTooLargeError);
  await expect(room.send("x".repeat(256), {})).rejects.toBeInstanceOf(EventTooLargeError);
  await expect(room.send("..", {})).rejects.toThrow("not an event type");
  await expect(room.send("a", circular)).rejects.toThrow("cannot be written as JSON");
  await expect(room.sendText(undefined)).rejects.toThrow("must be a string");
  await expect(room.edit(theirs.event_id, "mine now")).rejects.toThrow("only your own");
  await expect(room.react("nonsense", "👍")).rejects.toThrow("neither an event ID nor the key");
  expect(bodies(timeline)).toEqual(["theirs"]);
});

test.each([
  ["plain", [], "sending"],
  ["encrypted", [state(ada, "m.room.encryption", { algorithm: "m.megolm.v1.aes-sha2" })], "failed"],
])("a send waits until we know that its room is %s", async (_name, more, outcome) => {
  const { client, script } = await scriptedClient();
  script.on(PUT, hang);
  const timeline = client.room(ROOM).timeline();
  await watch(timeline.items$);
  await client.room(ROOM).sendText("secret");
  await script.sync({ rooms: { invite: { [ROOM]: {} } } });
  expect([states(timeline), script.asked(PUT)]).toEqual([["queued"], []]);
  await script.sync(joined({ state: { events: [...founding(), ...more] } }));
  await until(timeline.items$, () => states(timeline)[0] === outcome);
  await expect.poll(() => script.asked(PUT).length).toBe(more.length ? 0 : 1);
});

test("after the machine has slept, a send waits to hear whether its room is still plain", async () => {
  const { room, timeline, script } = await gatedRoom();
  const encrypted = joined({ timeline: { events: [state(ada, "m.room.encryption", {})] } });
  script.on(/\/sync$/, ({ url }) =>
    url.searchParams.get("timeout") === "0" ? { ...encrypted, next_batch: "woken" } : hang(),
  );
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 3600_000 });
  onTestFinished(() => void vi.useRealTimers());
  await room.sendText("secret");
  await until(timeline.items$, (items) => items.at(-1).sendState === "failed");
  expect(script.asked(PUT)).toEqual([]);
});

test("a send behind a refused reaction, which has no item, says what it waits for", async () => {
  const { room, script, timeline } = await joinedRoom();
  const outbox = await watch(outbox$(room));
  script.on(PUT, ({ path }) => (path.includes("m.reaction") ? failure(403, "M_FORBIDDEN") : hang()));
  const key = await room.react("$somewhere", "👍");
  await room.sendText("hello");
  await until(outbox, ([first]) => first.sendState === "failed");
  const error = { name: "SendWaitingError", message: expect.stringContaining(key) };
  expect([outbox.get()[1], ...eventsOf(timeline)]).toMatchObject([{ error }, { sendState: "queued", error }]);
  await discardSend(room, key);
  expect(eventsOf(timeline)[0]).not.toHaveProperty("error");
});

test("a send that is discarded on its way, and then refused, holds up no other", async () => {
  const { room, script, timeline, errors } = await joinedRoom();
  const answer = deferred();
  script.on(PUT, ({ body }) => (body.body === "oops" ? answer.promise : { event_id: "$next" }));
  const key = await room.sendText("oops");
  await script.nth(PUT);
  await discardSend(room, key);
  await room.sendText("next");
  answer.resolve(failure(403, "M_FORBIDDEN"));
  await expect.poll(() => states(timeline)).toEqual(["sent"]);
  expect([bodies(timeline), script.asked(PUT).length, errors]).toEqual([["next"], 2, []]);
});
