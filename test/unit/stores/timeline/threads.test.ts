import { editOf, failure, hang, inThread, redactionOf, text } from "matrix-stores/testing";
import { expect, test } from "vitest";
import { ada, bob, bodies, eventsOf, joinedRoom, me, outline, watch } from "../../../support/clients/clients.js";

test("replies stay out of the room's timeline, and the root sums them up through edits and redactions", async () => {
  const { timeline, deliver } = await joinedRoom();
  const root = text(ada, "root");
  const [first, second] = [inThread(root, bob, "first"), inThread(root, me, "second")];
  await deliver(root, first, second, editOf(second, me, "changed"));
  expect(eventsOf(timeline)).toMatchObject([
    { thread: { count: 2, participated: true, latest: { content: { body: "changed" } } } },
  ]);
  await deliver(redactionOf(second, me));
  expect(eventsOf(timeline)).toMatchObject([
    { thread: { count: 1, participated: false, latest: { senderName: "Bob" } } },
  ]);
});

test("across a gap the server's count stands, and later replies add to it", async () => {
  const { timeline, update } = await joinedRoom();
  const root = text(ada, "root");
  const thread = { count: 7, latest_event: inThread(root, bob, "seventh"), current_user_participated: true };
  await update({ timeline: { events: [{ ...root, unsigned: { "m.relations": { "m.thread": thread } } }] } });
  await update({ timeline: { events: [], limited: true, prev_batch: "p" } });
  expect(eventsOf(timeline)[0].thread).toMatchObject({ count: 7, latest: { content: { body: "seventh" } } });
  await update({ timeline: { events: [inThread(root, ada, "eighth")] } });
  expect(eventsOf(timeline)[0].thread).toMatchObject({
    count: 8,
    participated: true,
    latest: { content: { body: "eighth" } },
  });
});

test("a thread that sync has brought whole needs no request, follows sync, and shows its own local echo", async () => {
  const { room, timeline, script, deliver } = await joinedRoom();
  script.on(/\/send\//, hang);
  const root = text(ada, "root");
  await deliver(root, inThread(root, bob, "first"), text(bob, "elsewhere"));
  const thread = room.timeline({ thread: root.event_id });
  await watch(thread.items$);
  const second = inThread(root, bob, "second");
  await deliver(second);
  await room.sendText("mine", { thread: root.event_id });
  expect([bodies(thread), bodies(timeline)]).toEqual([
    ["root", "first", "second", "mine"],
    ["root", "elsewhere"],
  ]);
  expect(eventsOf(thread).filter((item) => item.replyTo)).toEqual([]);
  expect([thread.paging$.get().older, script.asked(/relations/)]).toEqual(["end", []]);
  expect((await script.nth(/\/send\//)).body["m.relates_to"]).toEqual({
    rel_type: "m.thread",
    event_id: root.event_id,
    is_falling_back: true,
    "m.in_reply_to": { event_id: second.event_id },
  });
});

test("a gap in the room is a gap in its threads", async () => {
  const { room, script, update, deliver } = await joinedRoom();
  const root = text(ada, "root");
  const replies = ["first", "missed", "third"].map((body) => inThread(root, bob, body));
  await deliver(root, replies[0]);
  const thread = room.timeline({ thread: root.event_id });
  await watch(thread.items$);
  await update({ timeline: { events: [replies[2]], limited: true, prev_batch: "p" } });
  expect(outline(thread)).toEqual(["root", "first", "gap", "third"]);
  script.on(/relations/, ({ url }) =>
    url.searchParams.get("from") === "p" ? { chunk: [replies[1], replies[0]] } : undefined,
  );
  await thread.loadOlder();
  expect(outline(thread)).toEqual(["root", "first", "missed", "third"]);
});

test("deleting an older reply lowers the server's count", async () => {
  const { timeline, update, deliver } = await joinedRoom();
  const root = text(ada, "root");
  const [older, latest_event] = [inThread(root, bob, "older"), inThread(root, bob, "latest")];
  await deliver({ ...root, unsigned: { "m.relations": { "m.thread": { count: 7, latest_event } } } });
  await update({ timeline: { events: [older, latest_event], limited: true, prev_batch: "p" } });
  await deliver(redactionOf(older, bob));
  expect(eventsOf(timeline)[0].thread).toMatchObject({ count: 6, latest: { content: { body: "latest" } } });
});

test("a thread whose first page failed fetches it once sync is back", async () => {
  const { client, room, script, update } = await joinedRoom();
  const root = text(ada, "root");
  await update({ timeline: { events: [root] } });
  await update({ timeline: { events: [], limited: true, prev_batch: "p" } });
  script.on(/relations/, () => failure(403, "M_FORBIDDEN"));
  const thread = room.timeline({ thread: root.event_id });
  await watch(thread.items$);
  await expect.poll(() => thread.paging$.get().error).toBeDefined();
  script.on(/relations/, () => ({ chunk: [inThread(root, bob, "reply")] }));
  await client.stop();
  await client.start();
  await expect.poll(() => thread.paging$.get()).toEqual({ older: "end", newer: "end" });
  expect(bodies(thread)).toEqual(["root", "reply"]);
});
