import { editOf, inThread, replyTo, text } from "matrix-stores/testing";
import { expect, test } from "vitest";
import { ada, bob, eventsOf, joinedRoom, me } from "../../../support/clients/clients.js";
import { serveHistory } from "../../../support/clients/history.js";

test("the fallback is stripped on reading, and a reply's own quotation is not", async () => {
  const { timeline, deliver } = await joinedRoom();
  const quoted = text(ada, "one\ntwo");
  const reply = replyTo(quoted, bob, `> <${ada}> one\n> two\n\n> mine\nyes`);
  reply.content.formatted_body = "<mx-reply><blockquote><mx-reply>x</mx-reply>one</blockquote></mx-reply><b>yes</b>";
  await deliver(quoted, reply, replyTo(quoted, bob, "> a poem\nnice"), text(bob, `> <${ada}> no reply`));
  expect(eventsOf(timeline).map(({ content }) => content.body)).toEqual([
    "one\ntwo",
    "> mine\nyes",
    "> a poem\nnice",
    `> <${ada}> no reply`,
  ]);
  expect(eventsOf(timeline)[1].content.formatted_body).toBe("<b>yes</b>");
});

test("a quoted event that is missing is fetched once, and follows edits", async () => {
  const { timeline, script, deliver } = await joinedRoom();
  const [quoted, lost] = [text(ada, "old"), text(ada, "lost")];
  serveHistory(script, [quoted]);
  await deliver(replyTo(quoted, bob, "one"), replyTo(quoted, bob, "two"), replyTo(lost, bob, "three"));
  await expect
    .poll(() => eventsOf(timeline).map((item) => item.replyTo?.status))
    .toEqual(["ready", "ready", "unavailable"]);
  await deliver(editOf(quoted, ada, "new"));
  expect(eventsOf(timeline)[0].replyTo?.event).toMatchObject({
    senderName: "Ada",
    content: { body: "new" },
    edited: true,
  });
  expect(script.asked(/\/event\//)).toHaveLength(2);
});

test("a reply is sent with no fallback, mentions the quoted sender, and stays in the quoted event's thread", async () => {
  const { room, script, deliver } = await joinedRoom();
  const root = text(bob, "root");
  const quoted = inThread(root, ada, "soup?");
  await deliver(root, quoted);
  await room.sendText("yes", { replyTo: quoted.event_id, mentions: { userIds: [bob, me] } });
  expect((await script.nth(/\/send\//)).body).toEqual({
    msgtype: "m.text",
    body: "yes",
    "m.mentions": { user_ids: [bob, ada] },
    "m.relates_to": { rel_type: "m.thread", event_id: root.event_id, "m.in_reply_to": { event_id: quoted.event_id } },
  });
});

test("an edit notifies only those whom it newly mentions", async () => {
  const { room, script, deliver } = await joinedRoom();
  const mine = text(me, "hi Ada", { msgtype: "m.emote", "m.mentions": { user_ids: [ada] } });
  await deliver(mine);
  await room.edit(mine.event_id, "hi both", { mentions: { userIds: [ada, bob] } });
  expect((await script.nth(/\/send\//)).body).toEqual({
    msgtype: "m.emote",
    body: "* hi both",
    "m.mentions": { user_ids: [bob] },
    "m.new_content": { msgtype: "m.emote", body: "hi both", "m.mentions": { user_ids: [ada, bob] } },
    "m.relates_to": { rel_type: "m.replace", event_id: mine.event_id },
  });
});
