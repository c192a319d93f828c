import { isEvent } from "matrix-stores";
import { member, reactionTo, redactionOf, replyTo, state, text } from "matrix-stores/testing";
import { expect, test } from "vitest";
import { ada, bob, bodies, eventsOf, joinedRoom, me, outline } from "../../../support/clients/clients.js";

test("each local day has a divider, with a key of its own even if a day comes round again", async () => {
  const { timeline, deliver } = await joinedRoom();
  const at = (day: number, hour: number) => ({
    ...text(ada, "hi"),
    origin_server_ts: new Date(2026, 2, day, hour).getTime(),
  });
  await deliver(at(1, 0), at(1, 23), at(2, 0), at(1, 23));
  const items = timeline.items$.get();
  expect(items.map((item) => (item.kind === "day" ? new Date(item.timestamp).getDate() : "-"))).toEqual([
    1,
    "-",
    "-",
    2,
    "-",
    1,
    "-",
  ]);
  expect(new Set(items.map((item) => item.key)).size).toBe(items.length);
});

test("an item has its sender's name and avatar, and only an mxc avatar", async () => {
  const { timeline, update } = await joinedRoom();
  const profiles = [
    member(ada, { displayname: "Ada", avatar_url: "mxc://x/a" }),
    member(bob, { avatar_url: "https://tracker.example/b" }),
  ];
  await update({
    state: { events: profiles },
    timeline: { events: [text(ada, "a"), text(bob, "b", { "m.mentions": { user_ids: [me] } })] },
  });
  expect(eventsOf(timeline).map((item) => [item.senderName, item.senderAvatarUrl, item.mentionsMe])).toEqual([
    ["Ada", "mxc://x/a", false],
    [bob, undefined, true],
  ]);
});

test.each([
  [undefined, "join", bob, "joined"],
  ["join", "leave", bob, "left"],
  ["join", "leave", ada, "kicked"],
  ["leave", "invite", ada, "invited"],
  ["invite", "join", bob, "accepted-invite"],
  ["invite", "leave", bob, "rejected-invite"],
  ["invite", "leave", ada, "invite-withdrawn"],
  ["join", "ban", ada, "banned"],
  ["ban", "leave", ada, "unbanned"],
  ["leave", "knock", bob, "knocked"],
  ["knock", "invite", ada, "knock-accepted"],
  ["knock", "leave", ada, "knock-denied"],
  ["knock", "leave", bob, "knock-withdrawn"],
])("%s to %s by %s is %s", async (from, membership, sender, action) => {
  const { timeline, deliver } = await joinedRoom();
  await deliver({
    ...member(bob, { membership, displayname: "Bob", reason: "why" }, sender),
    unsigned: { prev_content: from && { membership: from } },
  });
  expect(eventsOf(timeline)[0].change).toEqual({ kind: "membership", action, userId: bob, name: "Bob", reason: "why" });
});

test("profile and other state changes say what was there before", async () => {
  const { timeline, deliver } = await joinedRoom();
  await deliver(
    { ...member(bob, { displayname: "Rob" }), unsigned: { prev_content: { membership: "join", displayname: "Bob" } } },
    { ...state(ada, "m.room.topic", { topic: "Salad" }), unsigned: { prev_content: { topic: "Soup" } } },
  );
  expect(eventsOf(timeline).map((item) => item.change)).toEqual([
    { kind: "profile", userId: bob, name: "Rob", displayName: { from: "Bob", to: "Rob" } },
    { kind: "state", previous: { topic: "Soup" } },
  ]);
});

test("an ignored user is hidden, in reactions, quotes and the preview too, until they are not", async () => {
  const { room, timeline, script, deliver } = await joinedRoom();
  const ignore = (ignored_users) =>
    script.sync({ account_data: { events: [{ type: "m.ignored_user_list", content: { ignored_users } }] } });
  const spam = text(bob, "spam");
  const answer = replyTo(spam, ada, "stop");
  await deliver(state(bob, "m.room.topic", { topic: "Kept" }), answer, spam, reactionTo(answer, bob, "👎"));
  await ignore({ [bob]: {} });
  expect(outline(timeline)).toEqual(["m.room.topic", "stop"]);
  expect(eventsOf(timeline)[1]).toMatchObject({ reactions: [], replyTo: { status: "unavailable" } });
  expect(room.summary$.get()?.preview?.body).toBe("stop");
  await ignore({});
  expect([bodies(timeline), room.summary$.get()?.preview?.body]).toEqual([["stop", "spam"], "spam"]);
});

test("isEvent picks the events of a type whose content is there", async () => {
  const { timeline, deliver } = await joinedRoom();
  const gone = text(ada, "gone");
  await deliver(text(ada, "here"), gone, redactionOf(gone, ada), state(ada, "m.room.name", { name: "x" }));
  expect(
    timeline.items$
      .get()
      .filter((item) => isEvent(item, "m.room.message"))
      .map((item) => item.content.body),
  ).toEqual(["here"]);
});
