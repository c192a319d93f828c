import { createHash, randomBytes } from "node:crypto";
import {
  downloadMedia,
  editHistory,
  loaded,
  markRead,
  readState$,
  sendAttachment,
  setMarkedUnread,
  setTyping,
  threadList,
  toggleReaction,
  uploadProgress$,
} from "matrix-stores";
import { expect, inject, test } from "vitest";
import {
  bodies,
  collect,
  eventsOf,
  live,
  liveClient,
  messagesOf,
  pageToEnd,
  watch,
} from "../../support/clients/clients.js";
import { historyOf, serverEvents, sharedRoom } from "../../support/bare-api/rooms.js";
import { registerUser } from "../../support/bare-api/users.js";

const homeserver = inject("synapse");
const threaded = (root: string) => ({ "m.relates_to": { rel_type: "m.thread", event_id: root } });

async function openRoom(user, roomId, options?) {
  const client = await liveClient(user.session);
  const room = client.room(roomId);
  const timeline = room.timeline(options);
  await watch(timeline.items$);
  return { client, room, timeline };
}

test("a room of 500 events with gaps, paged to its start or from its middle, matches /messages", async () => {
  const { ada, bob, roomId, say } = await sharedRoom(homeserver);
  const client = await liveClient(ada.session);
  await client.stop();
  for (let n = 1; n <= 500; n++) {
    await say(bob, `${n}`);
    if ([120, 130, 260, 380, 500].includes(n)) await client.syncOnce();
  }
  const ids = (await serverEvents(ada, roomId)).map((event) => event.event_id);
  const timeline = client.room(roomId).timeline();
  expect((await watch(timeline.items$)).get().filter((item) => item.kind === "gap").length).toBeGreaterThan(2);
  await pageToEnd(timeline);
  expect(timeline.items$.get().flatMap((item) => (item.kind === "day" ? [] : item.key))).toEqual(ids);

  const second = await openRoom(bob, roomId, { around: ids[200] });
  expect(eventsOf(second.timeline).map((item) => item.eventId)).toContain(ids[200]);
  expect(second.timeline.paging$.get()).toEqual({ older: "idle", newer: "idle" });
  await pageToEnd(second.timeline, "newer", 100);
  await pageToEnd(second.timeline, "older", 100);
  ids.push(await say(ada, "live"));
  await expect.poll(() => eventsOf(second.timeline).map((item) => item.eventId)).toEqual(ids);
}, 180_000);

test.each(["10", "12"])(
  "in room version %s, what is done to an unsent message reaches the other side",
  async (room_version) => {
    const { ada, bob, roomId } = await sharedRoom(homeserver, { room_version });
    const [ours, theirs] = [await openRoom(ada, roomId), await openRoom(bob, roomId)];
    const { room } = ours;
    const key = await room.sendText("one");
    await Promise.all([
      room.edit(key, "two"),
      room.edit(key, "three"),
      room.react(key, "👍"),
      room.sendText("reply", { replyTo: key }),
    ]);
    await expect
      .poll(() => messagesOf(theirs.timeline))
      .toMatchObject([
        { content: { body: "three" }, reactions: [{ key: "👍", count: 1, mine: false }] },
        { replyTo: { event: { content: { body: "three" } } } },
      ]);
    const history = await editHistory(theirs.room, messagesOf(theirs.timeline)[0].eventId);
    expect(history.map(({ content }) => content.body)).toEqual(["one", "two", "three"]);

    await toggleReaction(room, key, "👍");
    await expect.poll(() => messagesOf(theirs.timeline)[0].reactions).toEqual([]);
    await room.redact(key, "oops");
    await expect.poll(() => messagesOf(theirs.timeline)[0]).toMatchObject({ redacted: true, edited: false });
    expect(messagesOf(ours.timeline)[0]).toMatchObject({ key, redacted: true });
  },
);

test("an old thread is listed, pages to its root, and is read by a threaded receipt", async () => {
  const { ada, bob, roomId, say, send } = await sharedRoom(homeserver);
  const root = await say(ada, "root");
  const replies = Array.from({ length: 35 }, (_, n) => `reply ${n}`);
  const ids = [];
  for (const body of replies) ids.push(await say(bob, body, threaded(root)));
  await send(bob, "m.reaction", { "m.relates_to": { rel_type: "m.annotation", event_id: ids[0], key: "🎉" } });
  for (let n = 0; n < 21; n++) await say(ada, "filler");
  await say(bob, "quoting", { "m.relates_to": { "m.in_reply_to": { event_id: root } } });

  const { room, timeline } = await openRoom(ada, roomId);
  await expect.poll(() => messagesOf(timeline).at(-1)?.replyTo?.event?.content.body).toBe("root");
  const list = await watch(threadList(room).items$);
  expect(list.get()).toMatchObject([
    { eventId: root, thread: { count: 35, latest: { content: { body: "reply 34" } } } },
  ]);

  const thread = room.timeline({ thread: root });
  await watch(thread.items$);
  await pageToEnd(thread);
  await say(bob, "live", threaded(root));
  await expect.poll(() => bodies(thread)).toEqual(["root", ...replies, "live"]);
  expect(messagesOf(thread)[1].reactions).toMatchObject([{ key: "🎉" }]);
  await expect.poll(() => list.get()[0].thread).toMatchObject({ count: 36, notificationCount: 36 });
  await markRead(room, { thread: root });
  await expect.poll(() => list.get()[0].thread?.notificationCount).toBe(0);
  expect(room.summary$.get()?.notificationCount).toBe(1);

  await say(bob, "newer", threaded(await say(bob, "second root")));
  await expect.poll(() => list.get().map((item) => item.content.body)).toEqual(["second root", "root"]);
});

test("a private receipt clears the count unseen, a public one is seen, and both clear the unread mark", async () => {
  const { ada, bob, roomId, say } = await sharedRoom(homeserver);
  const [ours, theirs] = [await openRoom(ada, roomId), await openRoom(bob, roomId)];
  const first = await say(bob, "one");
  await setMarkedUnread(ours.room, true);
  await expect.poll(() => ours.room.summary$.get()).toMatchObject({ notificationCount: 1, markedUnread: true });
  await markRead(ours.room, { private: true });
  await expect
    .poll(() => loaded(readState$(ours.room)))
    .toMatchObject({ fullyRead: first, markedUnread: false, main: { readUpTo: first, notificationCount: 0 } });
  await say(bob, "two");
  await expect.poll(() => ours.timeline.items$.get().at(-2)?.kind).toBe("read-marker");
  await expect.poll(() => messagesOf(theirs.timeline).map((item) => item.readBy)).toEqual([[], []]);
  await markRead(ours.room);
  await expect.poll(() => messagesOf(theirs.timeline).map((item) => item.readBy)).toEqual([[], [ada.userId]]);

  await setTyping(ours.room, true);
  await expect.poll(() => theirs.room.typing$.get()).toEqual([ada.userId]);
  await setTyping(ours.room, false);
  await expect.poll(() => theirs.room.typing$.get()).toEqual([]);
});

test("members whom lazy loading left out are fetched, and make a name ambiguous", async () => {
  const { ada, bob, roomId, say } = await sharedRoom(homeserver, { name: "Named, so no heroes" });
  const quiet = await registerUser(homeserver, "quiet");
  await quiet.api("PUT", `/v3/profile/${quiet.userId}/displayname`, { displayname: bob.name });
  await quiet.api("POST", `/v3/join/${roomId}`);
  for (let n = 0; n < 21; n++) await say(bob, "filler");
  const { room, timeline } = await openRoom(ada, roomId);
  expect(messagesOf(timeline)[0].senderName).toBe(bob.name);
  expect((await loaded(room.members$)).map((member) => member.userId)).toEqual([ada.userId, bob.userId, quiet.userId]);
  expect(messagesOf(timeline)[0].senderName).toBe(`${bob.name} (${bob.userId})`);
});

test("an attachment queued while stopped goes up with progress, in order, and comes down the same", async () => {
  const { ada, bob, roomId } = await sharedRoom(homeserver);
  const [ours, theirs] = [await openRoom(ada, roomId), await openRoom(bob, roomId)];
  await ours.client.stop();
  const bytes = randomBytes(300_000);
  const key = await sendAttachment(ours.room, new File([bytes], "r&d notes.bin"), { caption: "the notes" });
  await ours.room.sendText("after");
  const progress = collect(uploadProgress$(ours.room, key));
  await ours.client.start();
  await live(ours.client);
  await expect.poll(() => bodies(theirs.timeline)).toEqual(["the notes", "after"]);
  expect(progress.slice(-2)).toEqual([300_000, undefined]);
  const [item] = messagesOf(theirs.timeline);
  expect(item.content).toMatchObject({ msgtype: "m.file", filename: "r&d notes.bin", info: { size: 300_000 } });
  const digest = (data) => createHash("sha256").update(new Uint8Array(data)).digest("hex");
  expect(digest(await (await downloadMedia(theirs.client, item)).arrayBuffer())).toBe(digest(bytes));
  await expect(sendAttachment(ours.room, new Blob([new Uint8Array(51 * 2 ** 20)]))).rejects.toThrow(
    "takes at most 52428800",
  );
  expect(await historyOf(bob, roomId)).toHaveLength(2);
});

test("markRead resolves in a room whose history from before the join is hidden", async () => {
  const history = { type: "m.room.history_visibility", content: { history_visibility: "joined" } };
  const { ada, bob, roomId } = await sharedRoom(inject("synapse"), { initial_state: [history] });
  await bob.api("POST", `/v3/rooms/${roomId}/leave`);
  await ada.api("PUT", `/v3/rooms/${roomId}/state/m.room.topic`, { topic: "hidden" });
  await bob.api("POST", `/v3/join/${roomId}`);
  const room = (await liveClient(bob.session)).room(roomId);
  await markRead(room);
  await expect.poll(async () => (await loaded(readState$(room))).fullyRead).toBeDefined();
});
