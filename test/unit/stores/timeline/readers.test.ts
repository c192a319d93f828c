import { markRead } from "matrix-stores";
import { failure, hang, inThread, member, reactionTo, redactionOf, text } from "matrix-stores/testing";
import { expect, test } from "vitest";
import { ada, bob, eventsOf, joinedRoom, me, outline, watch } from "../../../support/clients/clients.js";
import { serveHistory } from "../../../support/clients/history.js";

const RECEIPTS = /\/receipt\//;
const receipt = (userId, { event_id }, more = {}) => ({
  ephemeral: {
    events: [{ type: "m.receipt", content: { [event_id]: { "m.read": { [userId]: { ts: 1, ...more } } } } }],
  },
});
const readers = (timeline) => eventsOf(timeline).map((item) => item.readBy);

async function scene() {
  const joined = await joinedRoom();
  joined.script.on(/^POST/, () => ({}));
  const sent = () => joined.script.asked(RECEIPTS).map(({ path }) => decodeURIComponent(path.split("/").at(-1)));
  return { ...joined, sent };
}

test("sending counts as reading, but not a reply in a thread or a change of profile", async () => {
  const { timeline, update, deliver } = await joinedRoom();
  const [one, two, three] = [text(me, "one"), text(bob, "two"), text(me, "three")];
  await deliver(one);
  await update(receipt(bob, one));
  await deliver(two, three, inThread(one, bob, "aside"), member(bob, { displayname: "Rob" }));
  expect(readers(timeline)).toEqual([[], [bob], [], []]);
  await deliver(text(me, "four"), reactionTo(one, bob, "👍"));
  expect(readers(timeline)).toEqual([[], [], [], [], [bob]]);
});

test("a window in the past does not show those who have read beyond it", async () => {
  const { room, deliver, update } = await joinedRoom();
  const [first, second] = [text(ada, "first"), text(bob, "second")];
  await deliver(first, second, ...Array.from({ length: 300 }, () => text(me, "filler")), text(ada, "last"));
  await update(receipt(ada, first));
  const past = room.timeline({ around: first.event_id });
  await watch(past.items$);
  expect(readers(past).flat()).toEqual([bob]);
});

test("in a thread, a receipt on a reaction or on a later event of the room covers the replies before it", async () => {
  const { room, deliver, update } = await joinedRoom();
  const root = text(me, "root");
  const first = inThread(root, ada, "first");
  await deliver(root, first);
  const thread = room.timeline({ thread: root.event_id });
  await watch(thread.items$);
  const [like, elsewhere] = [reactionTo(first, ada, "👍"), text(ada, "elsewhere")];
  await deliver(like, elsewhere, inThread(root, ada, "second"));
  await update(receipt(bob, like, { thread_id: root.event_id }));
  await update(receipt(me, elsewhere));
  expect(readers(thread)).toEqual([[], [bob], [ada]]);
  expect(outline(thread)).toEqual(["root", "first", "read-marker", "second"]);
});

test("a receipt up to an event of our own, sent or not, names the last of someone else's before it", async () => {
  const { room, script, deliver, sent } = await scene();
  script.on(/\/send\//, hang);
  const [first, mine, last] = [text(ada, "first"), text(me, "mine"), text(ada, "last")];
  await deliver(first, text(me, "too"), mine, last);
  await markRead(room, { upTo: mine.event_id });
  await markRead(room, { upTo: await room.sendText("unsent"), private: true });
  expect(sent()).toEqual([first.event_id, last.event_id]);
  expect(script.asked(/read_markers/).map(({ body }) => body["m.fully_read"])).toEqual([mine.event_id, last.event_id]);
  await expect(markRead(room, { upTo: "nonsense" })).rejects.toThrow("neither an event ID nor the key");
});

test("a receipt looks into a gap, and at an event that is not stored", async () => {
  const { room, script, update, sent } = await scene();
  const events = [text(ada, "old"), text(me, "a"), text(ada, "missed"), text(me, "b"), text(me, "c")];
  await update(serveHistory(script, events)(4));
  await markRead(room, { upTo: events[1].event_id });
  await markRead(room);
  expect(sent()).toEqual([events[0].event_id, events[2].event_id]);
});

test("a receipt never moves back", async () => {
  const { room, deliver, update, sent } = await scene();
  const [one, two] = [text(ada, "one"), text(ada, "two")];
  await deliver(one, two);
  await update(receipt(me, two));
  await markRead(room, { upTo: one.event_id });
  expect(sent()).toEqual([]);
});

test("a threaded receipt names an event of that thread, and another if the server refuses the first", async () => {
  const { room, script, deliver, sent } = await scene();
  const root = text(ada, "root");
  const [first, second, gone] = ["first", "second", "gone"].map((body) => inThread(root, bob, body));
  await deliver(root, first, second, gone, redactionOf(gone, bob));
  await markRead(room, { upTo: second.event_id, thread: "main" });
  script.on(RECEIPTS, ({ path }) => (path.endsWith(second.event_id.slice(1)) ? failure(400, "M_INVALID_PARAM") : {}));
  await markRead(room, { thread: root.event_id });
  expect(sent()).toEqual([root, second, first].map((event) => event.event_id));
});
