import { loaded } from "matrix-stores";
import { editOf, inThread, reactionTo, redactionOf, text } from "matrix-stores/testing";
import { expect, test } from "vitest";
import { ada, bob, bodies, eventsOf, joinedRoom, watch } from "../../../support/clients/clients.js";
import { serveHistory } from "../../../support/clients/history.js";

const filler = (length: number) => Array.from({ length }, () => text(ada, "filler"));

test.each([
  ["stored", 0],
  ["not stored", -1],
])("a link to a reply, edit, reaction or redaction that is %s leads to the message", async (_, from) => {
  const root = text(ada, "root");
  const [reply, message, deleted] = [inThread(root, bob, "reply"), text(ada, "message"), text(ada, "deleted")];
  const start = [root, reply, message, deleted, ...filler(200)];
  const [like, unliked] = [reactionTo(reply, ada, "👍"), reactionTo(message, bob, "👎")];
  const links = [
    [reply, reply, "event"],
    [like, reply, "target"],
    [editOf(message, ada, "edited"), message, "target"],
    [redactionOf(deleted, ada), deleted, "target"],
    [redactionOf(unliked, bob), message, "target"],
  ] as const;
  const events = [...start, unliked, ...links.slice(1).map(([link]) => link), ...filler(20)];
  for (const [link, shown, match] of links) {
    const { room, timeline, script, update } = await joinedRoom();
    await update(serveHistory(script, events)(from < 0 ? events.length - 1 : 0));
    const around = room.timeline({ around: link.event_id });
    await watch(around.items$);
    const threadRoot = shown === reply ? root.event_id : undefined;
    expect(around.focus$.get()).toEqual({ key: shown.event_id, match, threadRoot });
    expect(eventsOf(around).map((item) => item.eventId)).toContain(shown.event_id);
    expect(bodies(timeline)).not.toContain("reply");
  }
});

test("a link to what cannot be shown leads to the nearest item", async () => {
  const { room, script, update } = await joinedRoom();
  const [before, spam, orphan] = [text(ada, "before"), text(bob, "spam"), reactionTo(text(ada, "purged"), ada, "👍")];
  await update(serveHistory(script, [before, spam, orphan, text(ada, "after")])(0));
  await script.sync({
    account_data: { events: [{ type: "m.ignored_user_list", content: { ignored_users: { [bob]: {} } } }] },
  });
  for (const { event_id } of [spam, orphan]) {
    const around = room.timeline({ around: event_id });
    expect(await loaded(around.focus$)).toEqual({ key: before.event_id, match: "nearby" });
    expect([bodies(around), around.paging$.get().error]).toEqual([["before", "after"], undefined]);
  }
});

test("a link to an event that sync left out between two others shows it in its place", async () => {
  const { room, script, deliver } = await joinedRoom();
  const [one, omitted, three] = ["one", "omitted", "three"].map((body) => text(ada, body));
  await deliver(one, three);
  script.on(/\/context\//, () => ({
    events_before: [one],
    event: omitted,
    events_after: [three],
    start: "a",
    end: "b",
  }));
  const linked = room.timeline({ around: omitted.event_id });
  await watch(linked.items$);
  expect(bodies(linked)).toEqual(["one", "omitted", "three"]);
});

test("an event that Synapse's context leaves out, having been sent at the same moment, is found", async () => {
  const { room, script, update } = await joinedRoom();
  const [one, sibling, linked, four] = ["one", "sibling", "linked", "four"].map((body) => text(ada, body));
  await update({ timeline: { events: filler(1), limited: true, prev_batch: "gap" } });
  script.on(/\/context\//, () => ({ events_before: [one], event: linked, events_after: [four], end: "t9-20_0" }));
  script.on(/\/messages$/, () => ({ chunk: [four, linked, sibling, one] }));
  const timeline = room.timeline({ around: linked.event_id });
  await watch(timeline.items$);
  await expect.poll(() => bodies(timeline)).toEqual(["one", "sibling", "linked", "four"]);
});
