import { loaded, outbox$, sendAttachment } from "matrix-stores";
import { editOf, event, hang, inThread, offline, reactionTo, redactionOf, text } from "matrix-stores/testing";
import { expect, test } from "vitest";
import { ada, eventsOf, joinedRoom, me } from "../../../support/clients/clients.js";
import { deferred } from "../../../support/clients/deferred.js";
import { serveHistory } from "../../../support/clients/history.js";

const unsent = async (room) => (await loaded(outbox$(room))).map(({ content }) => content);

test.each([
  ["it is an m.sticker", event(me, "m.sticker", { body: "cat", url: "mxc://x/cat", info: {} })],
  ["it is an m.location", text(me, "here", { msgtype: "m.location", geo_uri: "geo:0,0" })],
  ["it is an m.poll.start", event(me, "m.poll.start", {})],
  ["it is an m.reaction", reactionTo(text(ada, "hi"), me, "👍")],
  ["it has not been decrypted", event(me, "m.room.encrypted", { ciphertext: "x" })],
  ["it has been deleted", event(me, "m.room.message", {})],
  ["only your own", text(ada, "theirs")],
])("an edit is refused, whether or not its target is stored, with: %s", async (cause, target) => {
  for (const isStored of [true, false]) {
    const { room, script, deliver } = await joinedRoom();
    if (isStored) await deliver(target);
    else serveHistory(script, [target]);
    await expect(room.edit(target.event_id, "new")).rejects.toThrow(cause);
    expect(await unsent(room)).toEqual([]);
  }
});

test("an edit of an image that is not stored keeps the image, and later sends wait their turn", async () => {
  const { room, script } = await joinedRoom();
  script.on(/\/send\//, hang);
  const image = text(me, "cat.png", { msgtype: "m.image", url: "mxc://x/cat" });
  const held = deferred();
  script.on(/\/event\//, () => held.promise);
  const calls = [room.edit(image.event_id, "my cat"), room.sendText("after")];
  await script.nth(/\/event\//);
  held.resolve(image);
  await Promise.all(calls);
  expect(await unsent(room)).toMatchObject([{ "m.new_content": { url: "mxc://x/cat" } }, { body: "after" }]);
});

test("a thread is named by anything in it, unsent or deleted too, and a reaction to an edit goes to the message", async () => {
  const { room, timeline, script, deliver } = await joinedRoom();
  script.on(/\/send\//, hang);
  const root = text(ada, "root");
  const [gone, edit] = [inThread(root, ada, "gone"), editOf(root, ada, "edited")];
  await deliver(root, gone, edit, redactionOf(gone, ada));
  await room.sendText("two", { thread: await room.sendText("one", { thread: gone.event_id }) });
  await room.react(edit.event_id, "👍");
  expect((await unsent(room)).map((content) => content["m.relates_to"].event_id)).toEqual(Array(3).fill(root.event_id));
  expect(eventsOf(timeline)).toMatchObject([{ thread: { count: 2 }, reactions: [{ mine: true }] }]);
});

test("what is sent to a reply that could not be fetched at first still goes to its thread", async () => {
  const { room, script } = await joinedRoom();
  const root = text(ada, "root");
  const reply = inThread(root, ada, "reply");
  let asked = 0;
  script.on(/\/event\//, () => (asked++ === 0 ? offline() : reply));
  script.on(/\/send\//, hang);
  await room.sendText("late", { thread: reply.event_id });
  expect((await script.nth(/\/send\//)).body["m.relates_to"].event_id).toBe(root.event_id);
});

test("an attachment that answers a reply that is not stored goes to its thread", async () => {
  const { room, script } = await joinedRoom();
  const root = text(ada, "root");
  const reply = inThread(root, ada, "reply");
  serveHistory(script, [reply]);
  script.on(/\/send\//, hang);
  await room.sendText("ahead");
  await sendAttachment(room, new Blob(["x"]), { replyTo: reply.event_id });
  expect((await unsent(room))[1]["m.relates_to"].event_id).toBe(root.event_id);
});
