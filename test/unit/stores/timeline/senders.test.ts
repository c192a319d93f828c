import { editOf, member, replyTo, state, text } from "matrix-stores/testing";
import { expect, test } from "vitest";
import { ada, bob, bodies, eventsOf, joinedRoom, me } from "../../../support/clients/clients.js";

test.each(["timeline", "state"])("someone whose leave is in the %s keeps the name that they had", async (section) => {
  const { timeline, update, deliver } = await joinedRoom();
  await deliver(text("@eve:x", "bye"));
  const prev_content = { membership: "join", displayname: "Eve", avatar_url: "mxc://x/eve" };
  await update({
    [section]: { events: [{ ...member("@eve:x", { membership: "leave" }), unsigned: { prev_content } }] },
  });
  expect(eventsOf(timeline)[0]).toMatchObject({ senderName: "Eve", senderAvatarUrl: "mxc://x/eve" });
});

test("a mention of the room counts only from someone with the power", async () => {
  const { timeline, deliver } = await joinedRoom();
  const levels = (room?: number) =>
    state(ada, "m.room.power_levels", { users: { [ada]: 50 }, notifications: { room } });
  const mentioned = () => eventsOf(timeline).flatMap((item) => (item.mentionsMe ? item.sender : []));
  await deliver(levels(), ...[ada, bob].map((sender) => text(sender, "all", { "m.mentions": { room: true } })));
  expect(mentioned()).toEqual([ada]);
  await deliver(levels(0));
  expect(mentioned()).toEqual([ada, bob]);
});

test("a server notice shows only in the server's room: not as itself, in a quote or by an edit", async () => {
  const { timeline, deliver, update } = await joinedRoom();
  const [notice, plain] = [text(ada, "pay up", { msgtype: "m.server_notice" }), text(ada, "plain")];
  const edit = editOf(plain, ada, "pay now");
  const forged = { ...edit, content: { ...edit.content, "m.new_content": { ...notice.content, body: "pay now" } } };
  await deliver(notice, plain, forged, replyTo(notice, bob, "what?"));
  expect([bodies(timeline), eventsOf(timeline)[1].replyTo?.status]).toEqual([["plain", "what?"], "unavailable"]);
  await update({ account_data: { events: [{ type: "m.tag", content: { tags: { "m.server_notice": {} } } }] } });
  expect(bodies(timeline)).toEqual(["pay up", "pay now", "what?"]);
});

test("an ignored user is not shown as reading or typing", async () => {
  const { room, timeline, script, update } = await joinedRoom();
  const ignore = (ignored_users) =>
    script.sync({ account_data: { events: [{ type: "m.ignored_user_list", content: { ignored_users } }] } });
  const mine = text(me, "hello");
  const ephemeral = [
    { type: "m.typing", content: { user_ids: [ada, bob] } },
    { type: "m.receipt", content: { [mine.event_id]: { "m.read": { [ada]: {}, [bob]: {} } } } },
  ];
  await update({ timeline: { events: [mine] }, ephemeral: { events: ephemeral } });
  await ignore({ [bob]: {} });
  expect([eventsOf(timeline)[0].readBy, room.typing$.get()]).toEqual([[ada], [ada]]);
  await ignore({});
  expect([eventsOf(timeline)[0].readBy, room.typing$.get()]).toEqual([
    [ada, bob],
    [ada, bob],
  ]);
});
