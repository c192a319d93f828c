import {
  asCaption,
  editMessage,
  forwardMessage,
  loaded,
  mentionSuggestions$,
  outbox$,
  sendAttachment,
  sendMessage,
  canForward,
} from "matrix-stores";
import { markdown, pill, toMarkdown } from "matrix-stores/markdown";
import { editOf, event, hang, inThread, member, redactionOf, state, text } from "matrix-stores/testing";
import { expect, test } from "vitest";
import { ada, bob, eventsOf, founding, joined, joinedRoom, me, watch } from "../../support/clients/clients.js";

/** Two rooms, in which nothing leaves the outbox. */
async function holding() {
  const scene = await joinedRoom();
  scene.script.on(/\/send\/|\/create$/, hang);
  await scene.script.sync(joined({ state: { events: founding() } }, "!other:example.org"));
  const other = scene.client.room("!other:example.org");
  const queued = async (room = scene.room) => (await loaded(outbox$(room))).map(({ content }) => content);
  return { ...scene, other, queued };
}

test("content is sent as a reply in a thread, mentioning the one answered and never the user", async () => {
  const { room, deliver, queued } = await holding();
  const root = text(bob, "lunch?");
  const reply = inThread(root, ada, "soup");
  await deliver(root, reply);
  const content = markdown(`*asks* ${pill(bob, "Bob")}, ${pill(me)} and @room`, { msgtype: "m.emote" });
  await sendMessage(room, content, { replyTo: reply.event_id });
  expect(await queued()).toEqual([
    {
      ...content,
      "m.mentions": { user_ids: [bob, ada], room: true },
      "m.relates_to": { rel_type: "m.thread", event_id: root.event_id, "m.in_reply_to": { event_id: reply.event_id } },
    },
  ]);
});

test("an edit notifies only whom it adds, drops whom it removes, and keeps the one answered", async () => {
  const { room, deliver, queued } = await holding();
  const [cy, di] = ["@cy:example.org", "@di:example.org"];
  const question = text(ada, "who?");
  await deliver(question);
  const key = await sendMessage(room, markdown(`${pill(bob)} ${pill(cy)} @room`), { replyTo: question.event_id });
  const edited = markdown(`${pill(cy, "Cy")} and ||${pill(di, "Di")}||`, { msgtype: "m.notice" });
  await editMessage(room, key, edited);
  await editMessage(room, key, markdown("nobody"));

  const [, first, second] = await queued();
  expect(first).toEqual({
    msgtype: "m.notice",
    body: "* Cy and [Spoiler]",
    "m.mentions": { user_ids: [di] },
    "m.new_content": { ...edited, "m.mentions": { user_ids: [cy, di, ada] } },
    "m.relates_to": { rel_type: "m.replace", event_id: key },
  });
  expect(second["m.mentions"]).toEqual({});
  expect(second["m.new_content"]).toEqual({ msgtype: "m.text", body: "nobody", "m.mentions": { user_ids: [ada] } });
});

test("an edit of a forwarded message notifies only whom it adds, and not the pills that came along", async () => {
  const { room, other, deliver, queued } = await holding();
  const content = markdown(`@room, ask ${pill(bob, "Bob")}`);
  const original = event(ada, "m.room.message", content);
  await deliver(original);
  const key = await forwardMessage(room, original.event_id, other);
  const [copy] = await queued(other);
  await editMessage(other, key, markdown(`${toMarkdown(copy)} or ${pill(ada)}`));
  expect((await queued(other))[1]["m.mentions"]).toEqual({ user_ids: [ada] });
});

test("a caption is formatted, edited and removed, and its file stays", async () => {
  const { room, timeline } = await holding();
  const file = new File(["a"], "a.txt");
  const key = await sendAttachment(room, file, asCaption(markdown(`*for* ${pill(ada, "Ada")}`)));
  const shown = () => eventsOf(timeline).at(-1)!.content;
  expect(shown()).toMatchObject({ body: "*for* Ada", filename: "a.txt", "m.mentions": { user_ids: [ada] } });
  expect(shown().formatted_body).toMatch(/^<em>for<\/em> <a/);
  await editMessage(room, key, markdown("`mine`"));
  expect(shown()).toMatchObject({ msgtype: "m.file", body: "`mine`", formatted_body: "<code>mine</code>" });
  await editMessage(room, key, markdown(""));
  expect(shown()).toMatchObject({ msgtype: "m.file", body: "a.txt" });
  expect(shown()).not.toHaveProperty("formatted_body");
});

test("a forwarded message reads as it does now, with no relation, fallback or mention, and keeps its turn", async () => {
  const { room, other, deliver, queued, script } = await holding();
  const root = text(bob, "lunch?");
  const reply = text(ada, `> <${bob}> lunch?\n\nyes`, {
    format: "org.matrix.custom.html",
    formatted_body: "<mx-reply>lunch?</mx-reply><b>yes</b>",
    "m.mentions": { user_ids: [bob], room: true },
    "m.relates_to": { "m.in_reply_to": { event_id: root.event_id } },
  });
  const threaded = inThread(root, ada, "soup");
  const edit = editOf(threaded, ada, "leek soup");
  const picture = { body: "cat", url: "mxc://example.org/cat", info: { w: 1 } };
  const sticker = event(ada, "m.sticker", picture);
  await deliver(root, reply, threaded, edit, sticker);
  const unsent = await room.sendText("draft", { mentions: { userIds: [ada] } });
  await room.edit(unsent, "final");

  const targets = [reply.event_id, threaded.event_id, edit.event_id, sticker.event_id, unsent];
  await Promise.all([...targets.map((target) => forwardMessage(room, target, other)), other.sendText("that is all")]);
  const old = text(bob, "not stored");
  script.on(/\/event\//, () => old);
  await forwardMessage(room, old.event_id, other);

  const said = (body: string) => ({ msgtype: "m.text", body, "m.mentions": {} });
  expect(await queued(other)).toEqual([
    { ...said("yes"), format: "org.matrix.custom.html", formatted_body: "<b>yes</b>" },
    said("leek soup"),
    said("leek soup"),
    { ...picture, "m.mentions": {} },
    said("final"),
    said("that is all"),
    said("not stored"),
  ]);
  expect((await loaded(outbox$(other)))[3].type).toBe("m.sticker");

  await forwardMessage(room, reply.event_id, room, { thread: root.event_id });
  expect((await queued()).at(-1)).toMatchObject({
    "m.relates_to": { rel_type: "m.thread", event_id: root.event_id, is_falling_back: true },
  });
  expect((await queued()).at(-1)["m.mentions"]).toEqual({});
});

test("what is deleted, undecrypted, a poll, a notice of the server's or state is not forwarded", async () => {
  const { room, other, deliver, queued, timeline, update } = await holding();
  await update({ account_data: { events: [{ type: "m.tag", content: { tags: { "m.server_notice": {} } } }] } });
  const deleted = text(ada, "oops");
  const refused = [
    ["deleted", deleted],
    ["not been decrypted", event(ada, "m.room.encrypted", { algorithm: "m.megolm.v1.aes-sha2", ciphertext: "a" })],
    ["poll.start", event(ada, "org.matrix.msc3381.poll.start", { body: "lunch?" })],
    ["m.server_notice", text(ada, "pay up", { msgtype: "m.server_notice" })],
    ["verification", text(ada, "verify", { msgtype: "m.key.verification.request" })],
    ["m.room.topic", state(ada, "m.room.topic", { topic: "food" })],
  ] as const;
  await deliver(...refused.map(([, one]) => one), redactionOf(deleted, ada), text(ada, "fine"));
  for (const [why, { event_id }] of refused) await expect(forwardMessage(room, event_id, other)).rejects.toThrow(why);
  expect(eventsOf(timeline).map(canForward)).toEqual([...refused.map(() => false), true]);

  await expect(forwardMessage(room, "ms-unknown", other)).rejects.toThrow("neither the ID nor the key");
  await expect(forwardMessage(room, eventsOf(timeline)[0], other)).rejects.toThrow("key or event ID");
  await expect(forwardMessage(room, "$a", other.id)).rejects.toThrow("a room from client.room()");
  await expect(sendMessage(room, "hello")).rejects.toThrow("content of a message");
  await expect(editMessage(room, "$a", { msgtype: "m.image", body: "a" })).rejects.toThrow("msgtype of an edit");
  expect([...(await queued()), ...(await queued(other))]).toEqual([]);
});

test("suggestions fold accents and case, and put whole names, word starts and recent speakers first", async () => {
  const { room, deliver, script } = await joinedRoom();
  const people = {
    u1: "Joanna",
    u2: "Mary-Ánn",
    u3: "Annika",
    u4: "ANN",
    u5: "Anne",
    u6: "Łukasz Groß",
    u7: "山田太郎",
  };
  await deliver(
    ...Object.entries(people).map(([id, displayname]) => member(`@${id}:example.org`, { displayname })),
    member("@annex:example.org", { displayname: "Zed" }),
    member("@invited:example.org", { displayname: "Anna", membership: "invite" }, ada),
    member("@nameless:example.org"),
    ...["leave", "ban", "knock"].map((membership) => member(`@ann.${membership}:example.org`, { membership })),
    member(me, { displayname: "Annabel" }),
  );
  const names = ({ members }) => members.map(({ name }) => name);
  const suggested = async (typed: string, limit?: number) =>
    names(await loaded(mentionSuggestions$(room, typed, { limit })));
  const ann$ = await watch(mentionSuggestions$(room, "ann"));
  expect(names(ann$.get())).toEqual(["ANN", "Anne", "Annika", "Mary-Ánn", "Zed", "Anna", "Joanna"]);

  await deliver(
    text("@u2:example.org", "hi"),
    text("@u3:example.org", "hi"),
    text("@u1:example.org", "hi"),
    text(me, "hi"),
  );
  expect(names(ann$.get())).toEqual(["ANN", "Annika", "Mary-Ánn", "Anne", "Zed", "Anna", "Joanna"]);
  expect(await suggested("", 4)).toEqual(["Joanna", "Annika", "Mary-Ánn", "Ada"]);

  const content = { ignored_users: { "@u4:example.org": {} } };
  await script.sync({ account_data: { events: [{ type: "m.ignored_user_list", content }] } });
  await deliver(member("@u3:example.org", { membership: "leave" }), member("@u5:example.org", { displayname: "Bea" }));
  expect(names(ann$.get())).toEqual(["Mary-Ánn", "Zed", "Anna", "Joanna"]);

  expect(await suggested("@LUKASZ gross")).toEqual(["Łukasz Groß"]);
  expect(await suggested("太")).toEqual(["山田太郎"]);
  expect(await suggested("bob:exa")).toEqual(["Bob"]);
  expect(await suggested("Bob:Exa")).toEqual(["Bob"]);
  expect(await suggested("less")).toEqual(["@nameless:example.org"]);
  expect([...(await suggested("example")), ...(await suggested("(*"))]).toEqual([]);
  expect(() => mentionSuggestions$(room, "a", { limit: 0 })).toThrow("limit must be");
});

test("suggestions cover a large room once they have loaded, and follow a join", async () => {
  const { room, update, deliver } = await joinedRoom();
  const crowd = Array.from({ length: 2500 }, (_, n) => member(`@u${n}:example.org`, { displayname: `Zoë ${n}` }));
  await update({ state: { events: crowd } });
  const zoe$ = await watch(mentionSuggestions$(room, "zoe 999"));
  expect(zoe$.get().members.map(({ name }) => name)).toEqual(["Zoë 999"]);
  await deliver(member("@a:example.org", { displayname: "Zoe 9990" }));
  expect(zoe$.get().members.map(({ name }) => name)).toEqual(["Zoë 999", "Zoe 9990"]);
});

test("@room is suggested only to someone who may notify the room", async () => {
  const { room, deliver } = await joinedRoom();
  const ro$ = await watch(mentionSuggestions$(room, "Ro"));
  expect(ro$.get().room).toBe(false);
  await deliver(state(ada, "m.room.power_levels", { notifications: { room: 0 } }));
  expect(ro$.get().room).toBe(true);
  expect((await loaded(mentionSuggestions$(room, "rob"))).room).toBe(false);
});
