import { loaded, markRead, readState$, setTyping } from "matrix-stores";
import { inThread, reactionTo, text } from "matrix-stores/testing";
import { afterEach, expect, test, vi } from "vitest";
import { ada, bob, eventsOf, joinedRoom, me, outline, ROOM, watch } from "../../../support/clients/clients.js";
import { serveHistory } from "../../../support/clients/history.js";

const receipt = (userId, { event_id }, { type = "m.read", ...more } = {}) => ({
  ephemeral: { events: [{ type: "m.receipt", content: { [event_id]: { [type]: { [userId]: { ts: 1, ...more } } } } }] },
});
const fullyRead = ({ event_id }) => ({ account_data: { events: [{ type: "m.fully_read", content: { event_id } }] } });

afterEach(() => vi.useRealTimers());

test("a reader shows once, at the last item that their furthest receipt covers", async () => {
  const { room, timeline, update, deliver } = await joinedRoom();
  const [one, two] = [text(ada, "one"), text(ada, "two")];
  const [hidden, reply] = [reactionTo(one, ada, "👍"), inThread(one, ada, "reply")];
  await deliver(one, two, hidden, reply);
  await update(receipt(bob, one));
  await update(receipt(me, one));
  expect(eventsOf(timeline).map((item) => item.readBy)).toEqual([[bob], []]);
  await update(receipt(bob, hidden, { thread_id: "main" }));
  await update(receipt(ada, reply, { thread_id: one.event_id }));
  expect(eventsOf(timeline).map((item) => item.readBy)).toEqual([[], [bob]]);
  expect((await loaded(room.timeline({ thread: one.event_id }).items$)).at(-1).readBy).toEqual([ada]);
});

test("the read marker follows m.fully_read, and shows only before something unread", async () => {
  const { timeline, update, deliver } = await joinedRoom();
  const one = text(ada, "one");
  await deliver(one, text(me, "mine"));
  await update(fullyRead(one));
  expect(outline(timeline)).toEqual(["one", "mine"]);
  await deliver(text(ada, "two"));
  expect(outline(timeline)).toEqual(["one", "mine", "read-marker", "two"]);
});

test("a receipt for an event that is not loaded is kept, also over a reload, and shows once the event is", async () => {
  const { client, script, update, another } = await joinedRoom();
  const events = [text(ada, "one"), text(ada, "two"), text(ada, "three")];
  await update(serveHistory(script, events)(2));
  await update({
    ...receipt(bob, events[0]),
    ...fullyRead(events[0]),
    unread_notifications: { notification_count: 1 },
  });
  await update(receipt(me, events[0], { ts: 5 }));
  await update(receipt(me, events[1], { type: "m.read.private", ts: 6 }));
  await client.stop();

  const room = (await another()).room(ROOM);
  const main = { id: "main", readUpTo: events[1].event_id, notificationCount: 1, highlightCount: 0 };
  expect(await loaded(readState$(room))).toEqual({
    fullyRead: events[0].event_id,
    markedUnread: false,
    main,
    threads: [],
  });
  await watch(room.timeline().items$);
  expect(eventsOf(room.timeline()).map((item) => item.readBy)).toEqual([[]]);
  await room.timeline().loadOlder();
  expect(outline(room.timeline())).toEqual(["one", "read-marker", "two", "three"]);
  expect(eventsOf(room.timeline())[0].readBy).toEqual([bob]);
});

test("markRead sends no receipt for our own events, and nothing that would change nothing", async () => {
  const { room, script, update, deliver } = await joinedRoom();
  script.on(/^POST/, () => ({}));
  const [theirs, mine] = [text(ada, "theirs"), text(me, "mine")];
  await deliver(theirs, mine);
  await markRead(room);
  await update({ ...receipt(me, theirs), ...fullyRead(mine) });
  await markRead(room);
  expect(script.asked(/^POST/).map(({ path, body }) => [decodeURIComponent(path).split(ROOM)[1], body])).toEqual([
    [`/receipt/m.read/${theirs.event_id}`, {}],
    ["/read_markers", { "m.fully_read": mine.event_id }],
  ]);
});

test("typing is throttled, and asks the server to end it by itself", async () => {
  const { room, script } = await joinedRoom();
  script.on(/\/typing\//, () => ({}));
  vi.useFakeTimers({ toFake: ["Date"] });
  await setTyping(room, false);
  for (let second = 0; second < 12; second++) {
    await setTyping(room, true);
    vi.setSystemTime(Date.now() + 1000);
  }
  await Promise.all([setTyping(room, false), setTyping(room, false)]);
  const started = { typing: true, timeout: 15_000 };
  expect(script.asked(/\/typing\//).map(({ body }) => body)).toEqual([started, started, { typing: false }]);
});
