import { loaded, loadState$, outbox$, poll$, sendPoll, vote } from "matrix-stores";
import { event, failure, member, offline, text } from "matrix-stores/testing";
import { expect, test } from "vitest";
import { ada, bob, collect, joinedRoom, me, outline, ROOM, until, watch } from "../../../support/clients/clients.js";
import { deferred } from "../../../support/clients/deferred.js";
import { counts, pollBy, RESPONSE, START, voteIn } from "./events.js";

const RELATIONS = /\/relations\//;

async function beforeGap() {
  const scene = await joinedRoom();
  const start = pollBy(bob);
  await scene.deliver(start, voteIn(start, bob, ["a"]));
  scene.script.on(/\/event\//, () => start);
  let gaps = 0;
  const gap = () =>
    scene.update({ timeline: { events: [text(ada, "later")], limited: true, prev_batch: `t${++gaps}` } });
  return { ...scene, start, gap };
}

test("votes are fetched once a gap, for all tabs, and show offline afterwards", async () => {
  const { room, script, start, gap, deliver, another } = await beforeGap();
  const missed = [voteIn(start, bob, ["b"]), voteIn(start, ada, ["b"])];
  script.on(RELATIONS, ({ url }) =>
    url.searchParams.has("from") ? { chunk: [missed[0], { junk: 1 }] } : { chunk: [missed[1]], next_batch: "more" },
  );
  await gap();
  const poll = await watch(poll$(room, start.event_id));
  expect(counts(poll)).toEqual([0, 2, 0]);
  await deliver(voteIn(start, ada, ["c"]));
  script.on(RELATIONS, offline);
  const there = await watch(poll$((await another()).room(ROOM), start.event_id));
  expect([counts(poll), counts(there)]).toEqual([
    [0, 1, 1],
    [0, 1, 1],
  ]);
  expect(script.asked(RELATIONS)).toHaveLength(2);
});

test("an answer that a newer gap has overtaken is not taken for all", async () => {
  const { room, script, start, gap } = await beforeGap();
  const slow = deferred();
  script.on(RELATIONS, () => slow.promise);
  await gap();
  const poll = poll$(room, start.event_id);
  const loading = watch(poll);
  await script.nth(RELATIONS);
  expect(loadState$(poll).get()).toMatchObject({ status: "ready", isPartial: true });
  await gap();
  script.on(RELATIONS, () => ({ chunk: [voteIn(start, ada, ["c"])] }));
  slow.resolve({ chunk: [] });
  expect(counts(await loading)).toEqual([1, 0, 1]);
});

test("a failed fetch shows what is stored with the error, and is tried again", async () => {
  const { room, script, start, gap } = await beforeGap();
  script.on(RELATIONS, () => failure(500, "M_UNKNOWN"));
  await gap();
  const state = await watch(loadState$(poll$(room, start.event_id)));
  expect(state.get()).toMatchObject({ status: "ready", value: { voters: 1 }, error: { status: 500 } });
  script.on(RELATIONS, () => ({ chunk: [voteIn(start, ada, ["c"])] }));
  expect(await until(state, ({ error, isPartial }) => !error && !isPartial)).toMatchObject({ value: { voters: 2 } });
});

test("a poll that the server withholds is asked for once, and again after a rejoin", async () => {
  const { room, script, deliver } = await joinedRoom();
  script.on(/\/event\//, () => failure(404, "M_NOT_FOUND"));
  const state = await watch(loadState$(poll$(room, "$hidden")));
  await deliver(text(ada, "more"));
  expect(state.get()).toMatchObject({ status: "failed", error: { errcode: "M_NOT_FOUND" } });
  expect(script.asked(/\/event\//)).toHaveLength(1);

  script.on(/\/event\//, () => ({ ...pollBy(bob), event_id: "$hidden" }));
  script.on(RELATIONS, () => ({ chunk: [] }));
  await deliver(member(me, { membership: "leave" }), member(me));
  await expect.poll(() => state.get()).toMatchObject({ status: "ready", isPartial: false, value: { voters: 0 } });
});

test("our poll whose echo fell into a gap keeps its item while its votes are fetched", async () => {
  const { room, script, gap, timeline } = await beforeGap();
  script.on(/\/send\//, () => ({ event_id: "$ours" }));
  const key = await sendPoll(room, { question: "Tea?", answers: ["Yes"] });
  await until(timeline.items$, (items) => items.at(-1).sendState === "sent");
  const poll = await watch(poll$(room, key));
  const values = collect(poll);
  const start = { ...event(me, START, script.asked(/\/send\//)[0].body), event_id: "$ours" };
  script.on(/\/event\//, () => start);
  script.on(RELATIONS, () => ({ chunk: [voteIn(start, bob, [poll.get().answers[0].id])] }));
  await gap();
  await loaded(poll);
  expect(values.map((value) => value?.voters)).toEqual([0, 1]);
  expect(outline(timeline)).toEqual([START, RESPONSE, START, "gap", "later"]);
});

test("our vote whose echo fell into a gap, and was deleted there, stops counting", async () => {
  const { room, script, start, gap } = await beforeGap();
  script.on(/\/send\//, () => ({ event_id: "$ours" }));
  await vote(room, start.event_id, ["b"]);
  await until(await watch(outbox$(room)), (unsent) => unsent.length === 0);
  const unsigned = { redacted_because: event(me, "m.room.redaction", { redacts: "$ours" }) };
  script.on(/\/event\/.*ours$/, () => ({ ...event(me, RESPONSE, {}), event_id: "$ours", unsigned }));
  script.on(RELATIONS, () => ({ chunk: [] }));
  await gap();
  expect(counts(await watch(poll$(room, start.event_id)))).toEqual([1, 0, 0]);
});
