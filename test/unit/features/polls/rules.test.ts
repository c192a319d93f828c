import { isPoll, poll$ } from "matrix-stores";
import { event, redactionOf, state, text } from "matrix-stores/testing";
import { expect, test } from "vitest";
import { ada, bob, eventsOf, joinedRoom, me, outline, watch } from "../../../support/clients/clients.js";
import { asking, counts, endOf, pollBy, pollEdit, relating, START, TEXT, voteIn } from "./events.js";

const cy = "@cy:example.org";

/** Bob has asked. Ada made the room, and so may delete anything. */
async function asked(start = pollBy(bob)) {
  const scene = await joinedRoom();
  await scene.deliver(start);
  const timeline = scene.room.timeline({ hideVotes: true });
  await watch(timeline.items$);
  return { ...scene, timeline, start, poll: await watch(poll$(scene.room, start.event_id)) };
}

test("only a user's latest vote counts, by its time, and votes can be hidden", async () => {
  const { start, poll, deliver, timeline, room, script } = await asked();
  const [earlier, later] = [voteIn(start, ada, ["a"]), voteIn(start, ada, ["b"])];
  await deliver(later, earlier, voteIn(start, me, ["b"]), voteIn(start, cy, ["c"]));
  expect(poll.get()).toEqual({
    question: "Lunch?",
    answers: [
      { id: "a", text: "A", votes: 0, mine: false },
      { id: "b", text: "B", votes: 2, mine: true },
      { id: "c", text: "C", votes: 1, mine: false },
    ],
    maxSelections: 1,
    disclosed: true,
    ended: false,
    edited: false,
    voters: 3,
    unreadable: 0,
    canEnd: false,
  });
  expect(outline(timeline)).toEqual([START]);
  expect(eventsOf(room.timeline()).map(isPoll)).toEqual([true, false, false, false, false]);
  expect((await watch(room.summary$)).get().preview).toMatchObject({ type: START, body: "Lunch?" });
  expect(script.asked(/relations|\/event\//)).toEqual([]);
});

test.each([[[]], [["nope"]], [["a", "b", "nope"]], [[1]], ["a"], [undefined]])(
  "a vote for %j spoils the earlier one, and deleting it brings that back",
  async (answers) => {
    const { start, poll, deliver } = await asked();
    const [good, spoiled] = [voteIn(start, ada, ["a"]), voteIn(start, ada, answers)];
    await deliver(good, spoiled);
    expect([counts(poll), poll.get().voters]).toEqual([[0, 0, 0], 0]);
    await deliver(redactionOf(spoiled, ada));
    expect(counts(poll)).toEqual([1, 0, 0]);
  },
);

test("a vote is cut to the most that may be chosen, and then repeats count once", async () => {
  const { start, poll, deliver } = await asked(pollBy(bob, { max_selections: 2 }));
  await deliver(voteIn(start, ada, ["a", "a", "b"]), voteIn(start, cy, ["c", "b", "a"]));
  expect(counts(poll)).toEqual([1, 1, 1]);
});

test("the first end by its sender or a moderator closes it, and later votes and edits never happened", async () => {
  const { start, poll, deliver, timeline } = await asked();
  await deliver(endOf(start, cy), voteIn(start, ada, ["a"]));
  expect(poll.get().ended).toBe(false);
  const end = endOf(start, ada);
  const onTheDot = { ...voteIn(start, cy, ["c"]), event_id: "$z", origin_server_ts: end.origin_server_ts };
  await deliver(end, onTheDot, voteIn(start, ada, ["b"]), pollEdit(start, bob, asking("Ban?")), endOf(start, bob));
  expect([counts(poll), poll.get()]).toMatchObject([[1, 0, 1], { ended: true, question: "Lunch?", edited: false }]);
  expect(outline(timeline)).toEqual([START]);
  await deliver(redactionOf(end, ada));
  expect([counts(poll), poll.get()]).toMatchObject([[0, 1, 1], { ended: true, question: "Ban?" }]);
});

test("who may end a poll follows the room's level for deleting", async () => {
  const { start, poll, deliver } = await asked();
  await deliver(state(ada, "m.room.power_levels", { users: { [me]: 10, [cy]: 9 }, redact: 10 }), endOf(start, cy));
  expect(poll.get()).toMatchObject({ ended: false, canEnd: true });
});

test.each(["org.matrix.msc3381.poll.undisclosed", "com.example.kind", undefined])(
  "a poll of kind %s hides its tally until it ends",
  async (kind) => {
    const { start, poll, deliver } = await asked(pollBy(bob, { kind }));
    await deliver(voteIn(start, me, ["b"]), voteIn(start, ada, ["b"]));
    expect([counts(poll), poll.get().answers[1].mine, poll.get().voters]).toEqual([[0, 0, 0], true, 2]);
    await deliver(endOf(start, bob));
    expect(counts(poll)).toEqual([0, 2, 0]);
  },
);

test("only its sender's well-formed edit changes it, and a vote for a removed answer is spoiled", async () => {
  const { start, poll, deliver, room } = await asked();
  await deliver(voteIn(start, ada, ["a"]), voteIn(start, cy, ["c"]), pollEdit(start, bob, asking("Tea?", ["a", "d"])));
  await deliver(pollEdit(start, ada, asking("Mine?")), pollEdit(start, bob, { [START]: { answers: 7 } }));
  expect([counts(poll), poll.get()]).toMatchObject([[1, 0], { question: "Tea?", edited: true, voters: 1 }]);
  expect((await watch(room.summary$)).get().preview.body).toBe("Tea?");
});

test("an ignored user's votes do not count, and their poll is gone", async () => {
  const { start, poll, deliver, script } = await asked();
  const ignore = (userId) =>
    script.sync({
      account_data: { events: [{ type: "m.ignored_user_list", content: { ignored_users: { [userId]: {} } } }] },
    });
  await deliver(voteIn(start, ada, ["a"]), voteIn(start, cy, ["a"]));
  await ignore(cy);
  expect(counts(poll)).toEqual([1, 0, 0]);
  await ignore(bob);
  expect(poll.get()).toBeUndefined();
});

test("the stable names are read too, also mixed with the unstable ones", async () => {
  const words = (body) => ({ "m.text": [{ mimetype: "text/html", body: "<b>no</b>" }, { body }] });
  const answers = ["a", "b"].map((id) => ({ "m.id": id, ...words(id) }));
  const { start, poll, deliver } = await asked(
    event(bob, "m.poll.start", { "m.poll": { kind: "m.disclosed", question: words("Tea?"), answers } }),
  );
  const stable = event(ada, "m.poll.response", { "m.selections": ["b"], ...relating(start) });
  await deliver(stable, voteIn(start, cy, ["b"]), event(bob, "m.poll.end", relating(start)));
  expect([counts(poll), poll.get()]).toMatchObject([[0, 2], { question: "Tea?", disclosed: true, ended: true }]);
});

test("votes that came before their poll count", async () => {
  const { room, deliver } = await joinedRoom();
  const start = pollBy(bob);
  await deliver({ ...voteIn(start, ada, ["a"]), origin_server_ts: start.origin_server_ts - 9 }, start);
  expect(counts(await watch(poll$(room, start.event_id)))).toEqual([1, 0, 0]);
});

test("bad content affects only its own poll", async () => {
  const { room, deliver, errors } = await joinedRoom();
  const odd = [null, { id: "__proto__", [TEXT]: "kept" }, { id: "__proto__", [TEXT]: "twin" }, { id: 4 }, { id: "x" }];
  const many = Array.from({ length: 30 }, (_, n) => `n${n}`);
  const starts = [
    pollBy(bob, { answers: odd, max_selections: -1 }),
    event(bob, START, asking("Many?", many, { max_selections: "2" })),
    pollBy(bob, { question: 5 }),
    pollBy(bob, { answers: {} }),
    event(bob, START, {}),
    text(bob, "no poll", asking("Lunch?")),
    pollBy(bob),
  ];
  await deliver(...starts, voteIn(starts[0], ada, ["__proto__"]), redactionOf(starts[6], bob));
  const polls = await Promise.all(starts.map(({ event_id }) => watch(poll$(room, event_id))));
  expect(polls.map((poll) => poll.get()?.answers.length)).toEqual([1, 20, ...Array(5).fill(undefined)]);
  expect(polls[0].get()).toMatchObject({ answers: [{ text: "kept", votes: 1 }], maxSelections: 1 });
  expect(errors).toEqual([]);
});

test("an edit that repeats the poll outside its new content is no poll of its own", async () => {
  const { room, deliver } = await joinedRoom();
  const start = pollBy(bob);
  const edit = pollEdit(start, bob, asking("Tea?"));
  await deliver(start, { ...edit, content: { ...edit.content, ...asking("Tea?") } });
  expect((await watch(poll$(room, edit.event_id))).get()).toBeUndefined();
});
