import { loaded, reactionSenders$, toggleReaction } from "matrix-stores";
import { hang, reactionTo, redactionOf, text } from "matrix-stores/testing";
import { expect, test } from "vitest";
import { ada, bob, eventsOf, joinedRoom, me } from "../../../support/clients/clients.js";

test("a sender counts once for each key, until the last of their reactions is redacted", async () => {
  const { room, timeline, deliver } = await joinedRoom();
  const message = text(ada, "soup");
  const twice = [reactionTo(message, bob, "👍"), reactionTo(message, bob, "👍")];
  await deliver(...twice);
  await deliver(message, reactionTo(message, ada, "🎉"), reactionTo(message, me, "👍"), redactionOf(twice[0], bob));
  expect(eventsOf(timeline).map((item) => item.reactions)).toEqual([
    [
      { key: "👍", count: 2, mine: true },
      { key: "🎉", count: 1, mine: false },
    ],
  ]);
  expect((await loaded(reactionSenders$(room, message.event_id)))[0]).toEqual({
    key: "👍",
    senders: [
      { userId: bob, name: "Bob" },
      { userId: me, name: "Me" },
    ],
  });
  await deliver(redactionOf(twice[1], bob));
  expect(eventsOf(timeline)[0].reactions).toContainEqual({ key: "👍", count: 1, mine: true });
});

test("toggling shows at once, and reacting twice is reacting once", async () => {
  const { room, timeline, script, deliver } = await joinedRoom();
  script.on(/^PUT/, hang);
  const message = text(ada, "soup");
  const mine = reactionTo(message, me, "👍");
  await deliver(message, mine);
  const keys = () => eventsOf(timeline)[0].reactions.map(({ key }) => key);
  expect([await toggleReaction(room, message.event_id, "👍"), keys()]).toEqual([false, []]);
  expect((await script.nth(/^PUT/)).path).toContain(`/redact/${encodeURIComponent(mine.event_id)}/`);
  expect([await toggleReaction(room, message.event_id, "👍"), keys()]).toEqual([true, ["👍"]]);
  expect(await room.react(message.event_id, "🎉")).toBe(await room.react(message.event_id, "🎉"));
  expect([await toggleReaction(room, message.event_id, "🎉"), keys()]).toEqual([false, ["👍"]]);
});
