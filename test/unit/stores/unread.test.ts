import { markRead, memoryStorage } from "matrix-stores";
import {
  createScript,
  editOf,
  event,
  hang,
  inThread,
  member,
  reactionTo,
  redactionOf,
  state,
  text,
} from "matrix-stores/testing";
import { expect, test } from "vitest";
import {
  ada,
  bob,
  collect,
  founding,
  joinedRoom,
  live,
  me,
  newClient,
  ROOM,
  session,
  until,
} from "../../support/clients/clients.js";
import { storedChunks } from "../../support/storage/stored.js";

const receipt = (on, { type = "m.read", userId = me, ...more } = {}) => ({
  ephemeral: { events: [{ type: "m.receipt", content: { [on.event_id]: { [type]: { [userId]: more } } } }] },
});
const afterGap = (...events) => ({ timeline: { events, limited: true, prev_batch: "gap" } });
const noise = (length) => Array.from({ length }, (_, n) => state(ada, "org.example.noise", { n }));
const sealed = (more = {}) =>
  event(ada, "m.room.encrypted", { algorithm: "m.megolm.v1.aes-sha2", ciphertext: "x", ...more });
const ignoring = (...users) => ({
  account_data: {
    events: [
      { type: "m.ignored_user_list", content: { ignored_users: Object.fromEntries(users.map((id) => [id, {}])) } },
    ],
  },
});

async function quietRoom(options = {}) {
  const scene = await joinedRoom(options);
  return { ...scene, unread: () => scene.room.summary$.get().hasUnread };
}

test("messages, stickers, polls and undecrypted events are unread, and nothing that only changes or surrounds them", async () => {
  const { deliver, update, unread, script } = await quietRoom();
  expect(unread()).toBe(false);
  const first = text(ada, "hello");
  for (const one of [
    first,
    event(ada, "m.sticker", { body: "cat" }),
    event(ada, "org.matrix.msc3381.poll.start", { a: 1 }),
    sealed(),
  ]) {
    await deliver(one);
    expect(unread(), one.type).toBe(true);
    await update(receipt(one));
    expect(unread(), one.type).toBe(false);
  }
  const reference = { "m.relates_to": { rel_type: "m.reference", event_id: first.event_id } };
  await script.sync(ignoring(bob));
  await deliver(
    editOf(first, ada, "hi"),
    reactionTo(first, ada, "👍"),
    event(ada, "org.matrix.msc3381.poll.response", reference),
    sealed(reference),
    state(ada, "m.room.topic", { topic: "news" }),
    member("@eve:example.org"),
    event(ada, "org.example.unknown", {}),
    text(bob, "ignored"),
  );
  expect(unread()).toBe(false);
  await script.sync(ignoring());
  expect(unread()).toBe(true);
  await script.sync(ignoring(bob));
  expect(unread()).toBe(false);

  const regretted = text(ada, "oops");
  await deliver(regretted, ...noise(160));
  expect(unread()).toBe(true);
  await deliver(redactionOf(regretted, ada));
  expect(unread()).toBe(false);
});

test("the user's own message reads what is before it, and so does their furthest receipt of either type", async () => {
  const { deliver, update, unread } = await quietRoom();
  const [one, two, three] = ["one", "two", "three"].map((body) => text(ada, body));
  await deliver(one, reactionTo(one, me, "👍"));
  expect(unread()).toBe(true);
  await deliver(text(me, "mine"));
  expect(unread()).toBe(false);
  await deliver(two, three);
  await update(receipt(three, { userId: bob }));
  await update(receipt(two));
  expect(unread()).toBe(true);
  await update(receipt(three, { type: "m.read.private" }));
  await update(receipt(one));
  expect(unread()).toBe(false);
  const ahead = text(ada, "its receipt came first");
  await update(receipt(ahead));
  await deliver(ahead);
  expect(unread()).toBe(false);
});

test("a thread is read by its own receipt or reply, or by an unthreaded receipt", async () => {
  const { deliver, update, unread, script } = await quietRoom();
  const root = text(ada, "root");
  const [reply, later] = [inThread(root, bob, "reply"), text(ada, "later")];
  await deliver(root, reply, later);
  await update(receipt(later, { thread_id: "main" }));
  await deliver(text(me, "not in the thread"));
  expect(unread()).toBe(true);
  // Bob has the unread message, but not the preview.
  await script.sync(ignoring(bob));
  expect(unread()).toBe(false);
  await script.sync(ignoring());
  await update(receipt(reply, { thread_id: root.event_id }));
  expect(unread()).toBe(false);

  await deliver(inThread(root, bob, "more"), inThread(root, me, "answer"));
  expect(unread()).toBe(false);
  await deliver(text(ada, "outside"), inThread(root, me, "again"));
  expect(unread()).toBe(true);
  const last = text(ada, "last");
  await deliver(inThread(root, bob, "even more"), last);
  await update(receipt(last));
  expect(unread()).toBe(false);
});

test("a receipt on an event that is not stored covers what is before a gap by its time, and nothing after the last", async () => {
  const { deliver, update, unread } = await quietRoom();
  const [old, missed] = [text(ada, "old"), text(ada, "in the gap")];
  await deliver(old);
  await update({ ...afterGap(...noise(2)), ...receipt({ event_id: "$long-ago" }, { ts: old.origin_server_ts - 1 }) });
  expect(unread()).toBe(true);
  await update(receipt(missed, { ts: Date.now() }));
  expect(unread()).toBe(false);
  await deliver(text(ada, "new"));
  expect(unread()).toBe(true);
});

test("history from before the user joined is read, and a room that was left has nothing unread", async () => {
  const { script, client } = await quietRoom();
  const [id, past] = ["!other:example.org", text(ada, "before my time")];
  const unread = () => client.room(id).summary$.get().hasUnread;
  const away = (section, room) => script.sync({ rooms: { [section]: { [id]: room } } });
  await away("join", { timeline: { events: [past, member(me)] } });
  expect(unread()).toBe(false);
  const renamed = { ...member(me, { displayname: "New" }), unsigned: { prev_content: { membership: "join" } } };
  await away("join", { timeline: { events: [text(ada, "welcome"), renamed] } });
  expect(unread()).toBe(true);
  await away("leave", { timeline: { events: [member(me, { membership: "leave" })] } });
  expect(unread()).toBe(false);
  await away("join", { state: { events: [member(me)] }, ...afterGap(...noise(1)) });
  expect(unread()).toBe(false);
});

test("markRead clears it in every tab, even if the server drops the receipt and moves only the marker", async () => {
  const { deliver, update, room, script, another } = await quietRoom();
  await deliver(text(ada, "hello"));
  const tab = (await another()).room(ROOM);
  expect(tab.summary$.get().hasUnread).toBe(true);
  script.on(/receipt|read_markers/, () => ({}));
  await markRead(tab);
  const content = { event_id: (await script.nth(/read_markers/)).body["m.fully_read"] };
  await update({ account_data: { events: [{ type: "m.fully_read", content }] } });
  expect(room.summary$.get().hasUnread).toBe(false);
  await until(tab.summary$, ({ hasUnread }) => !hasUnread);
});

test("a message stays unread after its history was dropped, until the user reads on", async () => {
  const { deliver, update, unread, storage } = await quietRoom();
  await deliver(text(ada, "hello"));
  await update(afterGap(...noise(5100)));
  const [next] = noise(1);
  await deliver(next);
  expect(JSON.stringify(await storedChunks(storage))).not.toContain("hello");
  expect(unread()).toBe(true);
  await update(receipt(next));
  expect(unread()).toBe(false);
});

test("a large first sync says the same before its rooms are stored as after", async () => {
  const script = createScript();
  const stories = [
    (message) => ({ events: [message] }),
    (message, [after]) => ({ events: [message, after], ...receipt(after) }),
    (message) => ({ events: [message], ...receipt(message, { userId: ada }) }),
    (message) => ({ events: [message, text(me, "mine")] }),
    (message) => ({ events: [message, inThread(message, ada, "reply"), text(me, "mine")] }),
  ];
  const ids = Array.from({ length: 35 }, (_, n) => `!${n}:example.org`);
  const rooms = ids.map((id, n) => {
    const { events, ephemeral } = stories[n % 5](text(ada, "hello"), noise(1));
    return [id, { state: { events: founding() }, timeline: { events }, ephemeral }];
  });
  void script.sync({ rooms: { join: Object.fromEntries(rooms) } });
  const client = newClient({ fetch: script.fetch });
  const lists = collect(client.rooms$);
  await client.signIn(session);
  await client.start();
  await live(client);
  const shown = lists.filter((list) => list.length > 0);
  expect(shown[0]).toHaveLength(35);
  for (const list of shown)
    expect(ids.map((id) => list.find((room) => room.id === id).hasUnread)).toEqual(
      ids.map((_, n) => (n % 5) % 2 === 0),
    );
});

test("an earlier release's summaries come right with no network", async () => {
  const storage = memoryStorage();
  const { deliver, client, script, another } = await quietRoom({ storage });
  await deliver(text(ada, "hello"));
  await client.stop();
  await storage
    .connect("default", () => undefined)
    .transact("write", async (transaction) => {
      const [{ unreadId, ...summary }, { token, format }] = await Promise.all([
        transaction.get("summaries", ROOM),
        transaction.get("sync", ""),
      ]);
      transaction.put("summaries", ROOM, summary);
      transaction.put("sync", "", { token, format });
    });
  script.on(/./, hang);
  const next = await another();
  await until(next.room(ROOM).summary$, (summary) => summary.hasUnread);
  expect(next.rooms$.get()).toMatchObject([{ preview: { body: "hello" }, hasUnread: true }]);
});

test("deleting the user's own message leaves read what it had read", async () => {
  const { deliver, unread } = await quietRoom();
  const root = text(ada, "root");
  const [mine, reply] = [text(me, "mine"), inThread(root, me, "my reply")];
  await deliver(root, mine, inThread(root, bob, "reply"), reply);
  for (const own of [mine, reply]) {
    await deliver(redactionOf(own, me));
    expect(unread(), own.content.body).toBe(false);
  }
});

test("a receipt that comes before its event counts, even if that is no message", async () => {
  const { deliver, update, unread } = await quietRoom();
  for (const kind of [{}, { thread_id: "main" }]) {
    const message = text(ada, "hello");
    const reaction = reactionTo(message, bob, "👍");
    await deliver(message);
    await update(receipt(reaction, kind));
    await deliver(reaction);
    expect(unread()).toBe(false);
  }
});
