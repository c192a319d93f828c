import { editHistory } from "matrix-stores";
import { editOf, redactionOf, replyTo, state, text } from "matrix-stores/testing";
import { expect, test } from "vitest";
import { ada, bob, bodies, eventsOf, joinedRoom, me } from "../../../support/clients/clients.js";

const bundling = (original, edit) => ({ ...original, unsigned: { "m.relations": { "m.replace": edit } } });

test("an edit replaces the whole content, but for the relation", async () => {
  const { room, timeline, deliver } = await joinedRoom();
  const quoted = text(bob, "when?");
  const original = replyTo(quoted, ada, "lunch at one");
  original.content.formatted_body = "<b>one</b>";
  const edit = editOf(original, ada, "lunch at two");
  edit.content["m.new_content"]["m.relates_to"] = { rel_type: "m.thread", event_id: "$other" };
  await deliver(quoted, original, edit);
  expect(eventsOf(timeline)[1]).toMatchObject({
    key: original.event_id,
    edited: true,
    timestamp: original.origin_server_ts,
  });
  expect(eventsOf(timeline)[1].content).toEqual({
    msgtype: "m.text",
    body: "lunch at two",
    "m.relates_to": original.content["m.relates_to"],
  });
  expect(room.summary$.get()?.preview).toMatchObject({
    eventId: original.event_id,
    body: "lunch at two",
    senderName: "Ada",
  });
});

test.each([
  ["by someone else", (edit) => ({ ...edit, sender: bob })],
  ["of another type", (edit) => ({ ...edit, type: "m.sticker" })],
  ["with no new content", (edit) => ({ ...edit, content: { ...edit.content, "m.new_content": undefined } })],
  ["whose new body is not text", (edit) => ({ ...edit, content: { ...edit.content, "m.new_content": { body: 7 } } })],
])("an edit %s changes nothing, also when bundled and in the preview", async (_name, spoil) => {
  const { room, timeline, deliver } = await joinedRoom();
  const original = text(ada, "lunch at one");
  const edit = spoil(editOf(original, ada, "lunch is off"));
  await deliver(bundling(original, edit));
  await deliver(edit);
  expect(eventsOf(timeline)).toMatchObject([{ content: { body: "lunch at one" }, edited: false }]);
  expect(room.summary$.get()?.preview?.body).toBe("lunch at one");
});

test("neither state nor an edit can be edited", async () => {
  const { timeline, deliver } = await joinedRoom();
  const original = text(ada, "one");
  const edit = editOf(original, ada, "two");
  const topic = state(ada, "m.room.topic", { topic: "Soup" });
  await deliver(original, edit, editOf(edit, ada, "three"), topic, {
    ...editOf(topic, ada, "Salad"),
    type: topic.type,
  });
  expect(eventsOf(timeline).map((item) => item.content)).toEqual([
    { msgtype: "m.text", body: "two" },
    { topic: "Soup" },
  ]);
});

test("of two edits the later wins, and then the larger event ID, in whatever order they come", async () => {
  const { timeline, deliver } = await joinedRoom();
  const original = text(ada, "original");
  const edit = (body, event_id, origin_server_ts) => ({ ...editOf(original, ada, body), event_id, origin_server_ts });
  await deliver(original, edit("later", "$B", 2), edit("earlier", "$z", 1));
  expect(bodies(timeline)).toEqual(["later"]);
  await deliver(edit("larger", "$a", 2), edit("smaller", "$A", 2));
  expect(bodies(timeline)).toEqual(["larger"]);
});

test("an edit that comes before its target waits for it", async () => {
  const { timeline, deliver } = await joinedRoom();
  const original = text(ada, "one");
  await deliver(editOf(original, ada, "two"));
  expect(bodies(timeline)).toEqual([]);
  await deliver(original);
  expect(bodies(timeline)).toEqual(["two"]);
});

test("when the winning edit is redacted, the one before it shows, and then the original", async () => {
  const { room, timeline, deliver } = await joinedRoom();
  const original = text(ada, "one");
  const [second, third] = [editOf(original, ada, "two"), editOf(original, ada, "three")];
  await deliver(bundling(original, third), second);
  expect(bodies(timeline)).toEqual(["three"]);
  await deliver(redactionOf(third, ada));
  expect([bodies(timeline), room.summary$.get()?.preview?.body]).toEqual([["two"], "two"]);
  await deliver(redactionOf(second, ada));
  expect(eventsOf(timeline)).toMatchObject([{ content: { body: "one" }, edited: false }]);
});

test("the history of the user's own message is found by its item's key", async () => {
  const { room, script, timeline, deliver } = await joinedRoom();
  const original = text(me, "one");
  const key = await room.sendText("one");
  await deliver({ ...original, unsigned: { transaction_id: key } });
  script.on(/\/relations\//, ({ path }) =>
    decodeURIComponent(path).includes(original.event_id) ? { chunk: [editOf(original, me, "two")] } : undefined,
  );
  const revisions = await editHistory(room, eventsOf(timeline)[0].key);
  expect(revisions.map(({ content }) => content.body)).toEqual(["one", "two"]);
});
