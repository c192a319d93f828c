import { discardSend, editPoll, endPoll, outbox$, poll$, sendPoll, vote } from "matrix-stores";
import { failure, hang, text } from "matrix-stores/testing";
import { expect, test } from "vitest";
import { ada, bob, joinedRoom, outline, ROOM, until, watch } from "../../../support/clients/clients.js";
import { deferred } from "../../../support/clients/deferred.js";
import { counts, endOf, pollBy, RESPONSE, START, TEXT, voteIn } from "./events.js";

const SEND = /PUT .*\/send\//;
const lunch = { question: "Lunch?", answers: ["Soup", "Pie"] };

test("an unsent poll can be voted in, edited and ended, in every tab, and all goes out under its ID", async () => {
  const { room, script, another } = await joinedRoom();
  const { promise: online, resolve: connect } = deferred();
  script.on(SEND, () => online.then(() => ({ event_id: `$sent${script.asked(SEND).length}` })));
  const key = await sendPoll(room, lunch);
  const poll = await watch(poll$((await another()).room(ROOM), key));
  const [soup, pie] = poll.get().answers.map(({ id }) => id);
  await vote(room, key, [soup]);
  await editPoll(room, key, { answers: ["Pie", { id: soup, text: "Broth" }, "Figs"] });
  const end = await endPoll(room, key);
  expect(await endPoll(room, key)).toBe(end);
  await until(poll, (value) => value.ended);
  expect(poll.get()).toMatchObject({
    question: "Lunch?",
    answers: [{ id: pie }, { id: soup, text: "Broth", votes: 1, mine: true }, { text: "Figs" }],
  });

  connect();
  await script.nth(SEND, 4);
  const [start, ...rest] = script.asked(SEND).map(({ body }) => body);
  expect(start[TEXT]).toBe("Lunch?\n1. Soup\n2. Pie");
  expect(rest.map((content) => content["m.relates_to"].event_id)).toEqual(["$sent1", "$sent1", "$sent1"]);
  expect(rest[2][TEXT]).toBe("The poll has ended. Top answer: Broth");
  expect(counts(poll)).toEqual([0, 1, 0]);
});

test("a refused vote stops counting, and voting again takes its place", async () => {
  const { room, script, deliver } = await joinedRoom();
  const start = pollBy(bob);
  await deliver(start);
  const [poll, outbox] = await Promise.all([watch(poll$(room, start.event_id)), watch(outbox$(room))]);
  script.on(SEND, () => failure(403, "M_FORBIDDEN"));
  await vote(room, start.event_id, ["a"]);
  await until(outbox, ([entry]) => entry.sendState === "failed");
  expect(counts(poll)).toEqual([0, 0, 0]);
  script.on(SEND, hang);
  await vote(room, start.event_id, ["b"]);
  expect([counts(poll), outbox.get().map(({ type }) => type)]).toEqual([[0, 1, 0], [RESPONSE]]);

  // It can only arrive too late now.
  await deliver(endOf(start, bob));
  expect(counts(poll)).toEqual([0, 0, 0]);
});

test("a refused vote that is cast again goes after the one that followed it", async () => {
  const { room, script, deliver } = await joinedRoom();
  const start = pollBy(bob);
  await deliver(start);
  const [poll, outbox] = await Promise.all([watch(poll$(room, start.event_id)), watch(outbox$(room))]);
  const answer = deferred();
  script.on(SEND, () => (script.asked(SEND).length === 1 ? answer.promise : hang()));
  await vote(room, start.event_id, ["a"]);
  await vote(room, start.event_id, ["b"]);
  answer.resolve(failure(403, "M_FORBIDDEN"));
  await until(outbox, ([entry]) => entry.sendState === "failed");
  await vote(room, start.event_id, ["a"]);
  expect(counts(poll)).toEqual([1, 0, 0]);
});

test("discarding an unsent poll takes its votes along", async () => {
  const { room, script, timeline } = await joinedRoom();
  script.on(SEND, hang);
  await room.sendText("ahead");
  const key = await sendPoll(room, lunch);
  await vote(room, key, []);
  expect(outline(timeline)).toEqual(["ahead", START, RESPONSE]);
  await discardSend(room, key);
  expect((await watch(outbox$(room))).get()).toHaveLength(1);
});

test("what cannot count is refused with its cause, and nothing is queued", async () => {
  const { room, deliver } = await joinedRoom();
  const [open, closed, plain] = [pollBy(bob), pollBy(bob), text(ada, "hi")];
  await deliver(open, closed, plain, voteIn(open, ada, ["a"]), endOf(closed, bob));
  const refusals = [
    [sendPoll(room, undefined), /A poll is \{ question, answers \}/],
    [sendPoll(room, { ...lunch, question: " " }), /question/],
    [sendPoll(room, { ...lunch, answers: [] }), /1 to 20/],
    [sendPoll(room, { ...lunch, answers: Array(21).fill("x") }), /1 to 20/],
    [sendPoll(room, { ...lunch, answers: ["x", ""] }), /Each answer/],
    [sendPoll(room, { ...lunch, maxSelections: 0 }), /maxSelections/],
    [vote(room, open.event_id, "a"), /array of answer IDs/],
    [vote(room, open.event_id, ["A"]), /"A" is not the ID/],
    [vote(room, open.event_id, ["a", "b"]), /at most 1/],
    [vote(room, closed.event_id, ["a"]), /has ended/],
    [vote(room, plain.event_id, ["a"]), /it is an m.room.message/],
    [vote(room, "$unknown", ["a"]), /not stored/],
    [editPoll(room, open.event_id, { question: "Tea?" }), /only your own/],
    [endPoll(room, open.event_id), /only by its sender/],
    [endPoll(room, open), /key or its event ID/],
  ];
  await Promise.all(refusals.map(([call, cause]) => expect(call).rejects.toThrow(cause)));
  expect((await watch(outbox$(room))).get()).toEqual([]);
});
