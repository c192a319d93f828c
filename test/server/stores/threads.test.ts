import { randomUUID } from "node:crypto";
import { loaded, markRead, readState$, sendSticker, threadList } from "matrix-stores";
import { expect, inject, test } from "vitest";
import {
  bodies,
  eventsOf,
  live,
  liveClient,
  messagesOf,
  outline,
  pageToEnd,
  watch,
} from "../../support/clients/clients.js";
import { serverEvents, sharedRoom } from "../../support/bare-api/rooms.js";

const homeserver = inject("synapse");
const related = (rel_type: string, event_id: string, more = {}) => ({
  "m.relates_to": { rel_type, event_id, ...more },
});

async function scene() {
  const shared = await sharedRoom(homeserver, { name: "Threads" });
  const { ada, bob, roomId, say, send } = shared;
  const client = await liveClient(ada.session);
  const room = client.room(roomId);
  const root = await say(ada, "root");
  const reply = (body: string, to = root) => say(bob, body, related("m.thread", to));
  const edit = (id: string, body: string) =>
    say(bob, `* ${body}`, { ...related("m.replace", id), "m.new_content": { msgtype: "m.text", body } });
  const react = (id: string) => send(bob, "m.reaction", related("m.annotation", id, { key: "👍" }));
  const redact = (id: string) =>
    ada.api("PUT", `/v3/rooms/${roomId}/redact/${encodeURIComponent(id)}/${randomUUID()}`, {});
  /** Whatever `happen` does is not in the sync that follows. */
  async function inGap<T>(happen: () => Promise<T>, fill = (): Promise<unknown> => say(ada, "filler")) {
    await client.stop();
    const result = await happen();
    for (let n = 0; n < 21; n++) await fill();
    await client.start();
    await live(client);
    return result;
  }
  const unread = async (id: string) => {
    const { main, threads } = await loaded(readState$(room));
    return [main, ...threads].find((thread) => thread.id === id)?.notificationCount ?? 0;
  };
  return { ...shared, client, room, root, reply, edit, react, redact, inGap, unread };
}

test.each([true, false])("a thread whose newest reply fell into a gap is marked read; opened: %s", async (isOpened) => {
  const { client, room, root, reply, inGap, unread } = await scene();
  await reply("first");
  await expect.poll(() => unread(root)).toBe(1);
  if (isOpened) await loaded(room.timeline({ thread: root }).items$);
  await inGap(() => reply("missed"));
  await expect.poll(() => unread(root)).toBe(2);
  await markRead(client.room(room.id), { thread: root });
  await expect.poll(() => unread(root)).toBe(0);
});

test("the main timeline is marked read from behind a gap full of replies, and a thread whose last reply is deleted", async () => {
  const { room, bob, root, say, reply, react, redact, inGap, unread } = await scene();
  await inGap(
    () => say(bob, "missed"),
    () => reply("aside"),
  );
  const last = await reply("deleted");
  await react(last);
  await redact(last);
  await expect.poll(() => Promise.all([unread("main"), unread(root)])).toEqual([1, 21]);
  await markRead(room, { thread: "main" });
  await markRead(room, { thread: root });
  await expect.poll(() => Promise.all([unread("main"), unread(root)])).toEqual([0, 0]);
});

test("what is deleted from a thread during a gap is deleted: a reply, a reaction, an edit and the root", async () => {
  const { room, root, reply, edit, react, redact, inGap } = await scene();
  const [secret, kept] = [await reply("secret"), await reply("kept")];
  const doomed = [root, secret, await react(kept), await edit(kept, "edited")];
  const thread = room.timeline({ thread: root });
  await watch(thread.items$);
  await expect.poll(() => bodies(thread)).toEqual(["root", "secret", "edited"]);
  await inGap(async () => {
    for (const id of doomed) await redact(id);
    await reply("missed");
  });
  await expect.poll(() => outline(thread)).toEqual(["m.room.message", "m.room.message", "kept", "missed"]);
  expect(eventsOf(thread)).toMatchObject([
    { redacted: true, thread: { count: 2 } },
    { redacted: true },
    { reactions: [] },
    {},
  ]);
});

test("in a long thread, the gap stays until the page with the deleted reply is reached", async () => {
  const { client, room, ada, root, say, reply, redact } = await scene();
  const thread = room.timeline({ thread: root });
  await watch(thread.items$);
  const replies = ["secret", ...Array.from({ length: 8 }, (_, n) => `${n}`)];
  const ids = [];
  for (const body of replies) ids.push(await reply(body));
  await expect.poll(() => bodies(thread)).toEqual(["root", ...replies]);
  await client.stop();
  await redact(ids[0]);
  for (let n = 0; n < 21; n++) await say(ada, "filler");
  await client.syncOnce();
  await expect.poll(() => thread.paging$.get().older).not.toBe("loading");
  await pageToEnd(thread, "older", 2);
  expect(outline(thread)).toEqual(["root", "m.room.message", ...replies.slice(1)]);
});

test("a list of threads catches up with a gap", async () => {
  const { room, ada, say, reply, redact, inGap } = await scene();
  const [, secret, only] = [await reply("kept"), await reply("secret"), await reply("only", await say(ada, "emptied"))];
  const list = await watch(threadList(room).items$);
  const summary = () =>
    list.get().map(({ content, thread }) => [content.body, thread?.count, thread?.latest?.content.body]);
  await expect.poll(summary).toEqual([
    ["emptied", 1, "only"],
    ["root", 2, "secret"],
  ]);
  await inGap(async () => {
    await redact(secret);
    await redact(only);
    await reply("new", await say(ada, "missed"));
  });
  await expect.poll(summary).toEqual([
    ["missed", 1, "new"],
    ["root", 1, "kept"],
  ]);
});

test("what is sent to a reply, an edit or a reaction that is not stored goes to its thread, in order", async () => {
  const { room, ada, roomId, root, reply, edit, react, inGap } = await scene();
  const ids = await inGap(async () => {
    const [first, second] = [await reply("first"), await reply("second")];
    return { first, edit: await edit(second, "edited"), reaction: await react(root), quoted: await reply("third") };
  });
  await Promise.all([
    room.sendText("a", { thread: ids.edit }),
    room.sendText("b", { thread: ids.first }),
    sendSticker(room, { shortcode: "c", url: "mxc://x/c" }, { thread: ids.reaction }),
    room.sendText("d", { replyTo: ids.quoted }),
  ]);
  const sent = async () =>
    (await serverEvents(ada, roomId)).slice(-4).map(({ content }) => [content.body, content["m.relates_to"]?.event_id]);
  await expect.poll(sent).toEqual(["a", "b", "c", "d"].map((body) => [body, root]));
});

test("a link to an old reply shows it, in the room and in its thread", async () => {
  const { room, root, reply, react, inGap } = await scene();
  const [first, reaction] = await inGap(
    async () => {
      const id = await reply("first");
      const ids = [id, await react(id)];
      for (let n = 0; n < 15; n++) await reply("later");
      return ids;
    },
    () => reply("later"),
  );
  for (const options of [{ around: reaction, thread: root }, { around: first }]) {
    const timeline = room.timeline(options);
    await watch(timeline.items$);
    expect(timeline.focus$.get()).toMatchObject({ key: first, threadRoot: root });
    expect(bodies(timeline)).toContain("first");
  }
});

test("someone who writes and leaves keeps their name, though their join is not in the window", async () => {
  const { ada, bob, roomId, say } = await sharedRoom(homeserver, { name: "Named" });
  for (let n = 0; n < 21; n++) await say(bob, "filler");
  await bob.api("POST", `/v3/rooms/${roomId}/leave`, {});
  const timeline = (await liveClient(ada.session)).room(roomId).timeline();
  await watch(timeline.items$);
  expect(messagesOf(timeline)[0].senderName).toBe(bob.name);
});
