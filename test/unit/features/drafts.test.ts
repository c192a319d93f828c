import { discardSend, draft$, forget, loaded, saveDraft, SignedOutError } from "matrix-stores";
import { hang, member, text } from "matrix-stores/testing";
import { expect, test } from "vitest";
import { ada, joinedRoom, me, newClient, ROOM, session, until, watch } from "../../support/clients/clients.js";

test("a room and each of its threads have a draft, in every tab, until it is emptied", async () => {
  const { room, client, another } = await joinedRoom();
  const there = (await another()).room(ROOM);
  const [main, thread] = await Promise.all([watch(draft$(there)), watch(draft$(there, { thread: "$root" }))]);
  void saveDraft(room, { text: "hel" });
  await saveDraft(room, { text: "hello\ud83d", replyTo: "$quoted" });
  await saveDraft(room, { text: "", editing: "$mine", thread: "$root" });
  expect(await until(thread, Boolean)).toEqual({ text: "", editing: "$mine", thread: "$root" });
  expect(main.get()).toEqual({ text: "hello\ud83d", replyTo: "$quoted" });
  expect(await loaded(draft$(client.room("!other:example.org")))).toBeUndefined();

  await saveDraft(there, { text: "" });
  expect([main.get(), thread.get()?.editing]).toEqual([undefined, "$mine"]);
});

test("a draft outlives the cache and the device, and then names by ID what it named by key", async () => {
  const { room, client, deliver, storage } = await joinedRoom();
  const mine = { ...text(me, "lunch"), unsigned: { transaction_id: "ms-1" } };
  await deliver(text(ada, "hi"), mine);
  await saveDraft(room, { text: "lunch?", editing: "ms-1" });
  expect(await loaded(draft$(room))).toEqual({ text: "lunch?", editing: "ms-1" });
  await client.stop();

  const next = newClient({ storage });
  await next.signIn({ ...session, deviceId: "OTHER", accessToken: "other" });
  expect(await loaded(draft$(next.room(ROOM)))).toEqual({ text: "lunch?", editing: mine.event_id });
  await saveDraft(next.room(ROOM), { text: "lunch??", editing: "ms-1" });
  expect(await loaded(draft$(next.room(ROOM)))).toEqual({ text: "lunch??", editing: mine.event_id });
});

test("drafts go with a sign-out, and another user does not get them", async () => {
  const { room, client } = await joinedRoom();
  const draft = await watch(draft$(room));
  await saveDraft(room, { text: "private" });
  await client.signIn({ ...session, userId: ada, accessToken: "other" });
  expect(draft.get()).toBeUndefined();
  await saveDraft(room, { text: "hers" });
  await client.signOut();
  expect(draft.get()).toBeUndefined();
  await expect(saveDraft(room, { text: "late" })).rejects.toThrow(SignedOutError);
});

test("forgetting a room deletes its drafts", async () => {
  const { room, script, client } = await joinedRoom();
  const other = client.room("!other:example.org");
  await Promise.all([saveDraft(room, { text: "gone", thread: "$root" }), saveDraft(other, { text: "kept" })]);
  await script.sync({ rooms: { leave: { [ROOM]: { timeline: { events: [member(me, { membership: "leave" })] } } } } });
  script.on(/\/forget$/, () => ({}));
  await forget(room);
  const drafts = await Promise.all([loaded(draft$(room, { thread: "$root" })), loaded(draft$(other))]);
  expect(drafts).toEqual([undefined, { text: "kept" }]);
  await forget(other);
  expect(await loaded(draft$(other))).toBeUndefined();
});

test("a wrong draft is refused, and the last one stays", async () => {
  const { room } = await joinedRoom();
  await saveDraft(room, { text: "kept" });
  await expect(saveDraft(room, "text")).rejects.toThrow("A draft is { text }");
  await expect(saveDraft(room, { text: "", replyTo: {} })).rejects.toThrow("replyTo must be");
  expect(() => draft$(room, "$root")).toThrow("{ thread }");
  expect(await loaded(draft$(room))).toEqual({ text: "kept" });
});

test("a thread has one draft, whether its root is named by key or by ID", async () => {
  const { room, script, deliver } = await joinedRoom();
  script.on(/\/send\//, hang);
  const key = await room.sendText("root");
  await saveDraft(room, { text: "early", thread: key });
  const root = { ...text(me, "root"), unsigned: { transaction_id: key } };
  await deliver(root);
  const drafts = await Promise.all([key, root.event_id].map((thread) => watch(draft$(room, { thread }))));
  const texts = () => drafts.map((draft) => draft.get()?.text);
  expect(texts()).toEqual(["early", "early"]);
  await saveDraft(room, { text: "later", thread: key });
  expect(texts()).toEqual(["later", "later"]);
  await saveDraft(room, { text: "", thread: root.event_id });
  expect(texts()).toEqual([undefined, undefined]);
});

test("a reply to an unsent message that is discarded keeps its text, and loses its quote", async () => {
  const { room, script } = await joinedRoom();
  script.on(/\/send\//, hang);
  await room.sendText("ahead");
  const replyTo = await room.sendText("oops");
  await saveDraft(room, { text: "I mean", replyTo });
  const draft = await watch(draft$(room));
  expect(draft.get()).toEqual({ text: "I mean", replyTo });
  await discardSend(room, replyTo);
  expect(draft.get()).toEqual({ text: "I mean" });
});
