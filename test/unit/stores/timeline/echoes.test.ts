import { inspect } from "node:util";
import { discardSend, loaded, memoryStorage, outbox$, reactionSenders$, toggleReaction } from "matrix-stores";
import { editOf, failure, inThread, reactionTo, redactionOf, text } from "matrix-stores/testing";
import { expect, test } from "vitest";
import {
  ada,
  bob,
  bodies,
  eventsOf,
  joinedRoom,
  me,
  outline,
  ROOM,
  until,
  watch,
} from "../../../support/clients/clients.js";
import { everythingIn } from "../../../support/storage/stored.js";

const SENDS = /^PUT .*\/(send|redact)\//;
const gap = (...events) => ({ timeline: { events, limited: true, prev_batch: "p" } });

async function scene(options = {}) {
  const joined = await joinedRoom(options);
  const unsent = await watch(outbox$(joined.room));
  return {
    ...joined,
    unsent,
    refuse: () => joined.script.on(SENDS, () => failure(403, "M_FORBIDDEN")),
    refused: () => until(unsent, (entries) => entries[0]?.sendState === "failed"),
    /** Resolves once the server has accepted what `send` queues, under this ID. */
    async accepted(event_id: string, send: () => Promise<unknown>) {
      joined.script.on(SENDS, () => ({ event_id }));
      await send();
      await until(unsent, (entries) => entries.length === 0);
      return { ...text(me, ""), event_id };
    },
  };
}

test("what the server refuses to redact comes back: a message, its quote and a reaction", async () => {
  const { room, timeline, deliver, refuse, refused } = await scene();
  const message = text(ada, "stays");
  const reaction = reactionTo(message, me, "👍");
  await deliver(message, reaction, text(bob, "re", { "m.relates_to": { "m.in_reply_to": message } }));
  refuse();
  for (const { event_id } of [message, reaction]) {
    const key = await room.redact(event_id);
    await refused();
    expect(eventsOf(timeline)).toMatchObject([
      { redacted: false, content: { body: "stays" }, reactions: [{ key: "👍", mine: true }] },
      { replyTo: { event: { redacted: false } } },
    ]);
    await discardSend(room, key);
  }
});

test("a refused edit, reaction or thread reply changes no other item", async () => {
  const { room, timeline, deliver, refuse, refused } = await scene();
  const mine = text(me, "first");
  await deliver(mine, inThread(mine, ada, "reply"));
  const thread = await watch(room.timeline({ thread: mine.event_id }).items$);
  const before = eventsOf(timeline)[0];
  refuse();
  for (const send of [() => room.edit(mine.event_id, "second"), () => room.react(mine.event_id, "👍")]) {
    const key = await send();
    await refused();
    expect(eventsOf(timeline)).toEqual([before]);
    expect(await loaded(reactionSenders$(room, mine.event_id))).toEqual([]);
    await discardSend(room, key);
  }
  await room.sendText("refused", { thread: mine.event_id });
  await refused();
  expect(eventsOf(timeline)).toEqual([before]);
  expect(thread.get().at(-1)).toMatchObject({ sendState: "failed", content: { body: "refused" } });
});

test.each(["reaction", "redaction", "edit"])("making a refused %s again does not wait behind it", async (kind) => {
  const { room, timeline, deliver, refuse, refused, accepted } = await scene();
  const mine = text(me, "first");
  await deliver(mine);
  const [change, shown] = {
    reaction: [() => toggleReaction(room, mine.event_id, "👍"), { reactions: [{ mine: true }] }],
    redaction: [() => room.redact(mine.event_id), { redacted: true }],
    edit: [(body) => room.edit(mine.event_id, body), { content: { body: "third" } }],
  }[kind];
  refuse();
  await change("second");
  await refused();
  await accepted("$again", () => change("third"));
  expect(eventsOf(timeline)).toMatchObject([shown]);
});

test.each([me, ada])("a message whose echo fell into a gap stays deleted once %s redacts it", async (sender) => {
  const storage = memoryStorage();
  const { room, timeline, update, deliver, accepted } = await scene({ storage });
  await deliver(text(ada, "before"));
  const sent = await accepted("$sent", () => room.sendText("hunter2"));
  await update(gap(text(ada, "after")));
  const redaction = redactionOf(sent, sender);
  if (sender === me) await accepted(redaction.event_id, () => room.redact(sent.event_id));
  await deliver(redaction);
  expect(eventsOf(timeline)[1]).toMatchObject({ eventId: "$sent", redacted: true });
  expect(inspect(timeline.items$.get(), { depth: null }) + (await everythingIn(storage))).not.toContain("hunter2");
});

test("a reaction or an edit whose echo fell into a gap can be taken back", async () => {
  const { room, timeline, update, deliver, accepted } = await scene();
  const mine = text(me, "first");
  await deliver(mine);
  const reaction = await accepted("$reaction", () => room.react(mine.event_id, "👍"));
  const edit = await accepted("$edit", () => room.edit(mine.event_id, "second"));
  await update(gap(text(ada, "after")));
  expect(eventsOf(timeline)[0]).toMatchObject({ edited: true, reactions: [{ count: 1 }] });
  await deliver(redactionOf(reaction, me), redactionOf(edit, me));
  expect(eventsOf(timeline)[0]).toMatchObject({ edited: false, reactions: [] });
});

test("a redaction whose echo fell into a gap strips what is stored", async () => {
  const storage = memoryStorage();
  const { room, update, deliver, accepted } = await scene({ storage });
  const secret = text(me, "hunter2");
  await deliver(secret);
  await accepted("$redaction", () => room.redact(secret.event_id));
  await update(gap(text(ada, "after")));
  expect(await everythingIn(storage)).not.toContain("hunter2");
});

test("an edit or a reply whose echo fell into a gap wins over what came before it, and loses to what came after", async () => {
  const { room, timeline, update, deliver, accepted } = await scene();
  const mine = text(me, "first");
  await deliver(mine, editOf(mine, me, "second"), inThread(mine, ada, "early"));
  await accepted("$edit", () => room.edit(mine.event_id, "third"));
  await accepted("$reply", () => room.sendText("fallen", { thread: mine.event_id }));
  await update(gap(text(ada, "after")));
  expect([bodies(timeline)[0], eventsOf(timeline)[0].thread?.latest?.content.body]).toEqual(["third", "fallen"]);
  await deliver(editOf(mine, me, "fourth"), inThread(mine, ada, "late"));
  expect(outline(timeline)).toEqual(["fourth", "gap", "after"]);
  expect(eventsOf(timeline)[0].thread).toMatchObject({ count: 3, latest: { content: { body: "late" } } });
});

test("a message whose echo fell into a gap stays in view when another tab fills that gap", async () => {
  const { room, script, update, another } = await joinedRoom();
  script.on(/\/send\//, () => ({ event_id: "$mine" }));
  const key = await room.sendText("mine");
  await until(room.timeline().items$, (items) => items.at(-1).sendState === "sent");
  await update({ timeline: { events: [text(ada, "later")], limited: true, prev_batch: "t1" } });
  const elsewhere = (await another()).room(ROOM).timeline();
  await watch(elsewhere.items$);
  expect(bodies(elsewhere)).toEqual(["mine", "later"]);

  const echo = { ...text(me, "mine"), event_id: "$mine", unsigned: { transaction_id: key } };
  script.on(/\/messages$/, () => ({ chunk: [text(ada, "between"), echo], end: "t0" }));
  await room.timeline().loadOlder(2);
  await until(elsewhere.items$, (items) => !items.some(({ sendState }) => sendState === "sent"));
  expect(bodies(elsewhere)).toEqual(["mine", "between", "later"]);
});
