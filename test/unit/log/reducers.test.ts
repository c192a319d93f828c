import { editOf, member, redactionOf, text } from "matrix-stores/testing";
import { expect, test } from "vitest";
import { NotLoaded } from "../../../src/log/overlay.js";
import { reduce } from "../../../src/log/reduce.js";
import { fillGap } from "../../../src/log/reducers/fill.js";
import { clearRoom } from "../../../src/log/reducers/room.js";
import { applyState } from "../../../src/log/reducers/state.js";
import { applySync } from "../../../src/log/reducers/sync.js";
import { addThread } from "../../../src/log/reducers/threads.js";
import { trimLogs } from "../../../src/log/reducers/trim.js";
import { chunksOf, eventsIn, MAIN, threadLog } from "../../../src/log/room-log.js";
import { AccountContext, recordsOf } from "../../../src/log/room-records.js";
import { profileIn, stateEvent } from "../../../src/log/room-state.js";
import { summarize } from "../../../src/log/summary/summarize.js";
import { ada, bob, founding, me, ROOM } from "../../support/clients/clients.js";

// Reducers are pure, so these tests need no client, storage or promise.

const NOW = Date.now() + 60_000;
const apply = (records, reducer) => reduce(records, reducer)[0];
const synced = (records, events, { state = [], ...timeline } = {}) => {
  const update = {
    section: "join",
    state,
    timeline: { events, limited: false, ...timeline },
    members: {},
    accountData: [],
    receipts: [],
  };
  return apply(records, (draft) => applySync(draft, [update], { since: records.exists ? "s1" : undefined, now: NOW }));
};
const joined = (...events) =>
  synced({ ...recordsOf(new AccountContext(me), ROOM, 1), outbox: [] }, events, { state: founding() });
const outline = (records, name = MAIN) =>
  chunksOf(records, name).flatMap((info) => [
    ...(info.gap ? ["gap"] : []),
    ...eventsIn(records, [info]).map((event) => event.content.body ?? event.type),
  ]);

test("a reducer leaves its input as it was, and shares what it does not change", () => {
  const before = joined(text(ada, "one"));
  const after = synced(before, [text(bob, "two")]);
  expect([outline(before), outline(after)]).toEqual([["one"], ["one", "two"]]);
  expect(after.state).toBe(before.state);
  expect(after.room).toBe(before.room);
  expect(apply(after, (draft) => applyState(draft, []))).toBe(after);
});

test("a limited timeline leaves a gap, which a page that reaches its other side closes", () => {
  const [one, two] = [text(ada, "one"), text(ada, "two")];
  const gappy = synced(joined(one), [text(ada, "three")], { limited: true, from: "back" });
  expect(outline(gappy)).toEqual(["one", "gap", "three"]);
  const page = { direction: "older", events: [one, two], senders: [], end: "further" };
  const filled = apply(gappy, (draft) => fillGap(draft, MAIN, chunksOf(gappy, MAIN)[1].gap.id, page));
  expect(outline(filled)).toEqual(["one", "two", "three"]);
});

test("a gap in the room is a gap in an open thread", () => {
  const root = text(ada, "root");
  const opened = apply(joined(root), (draft) => addThread(draft, root.event_id));
  expect(outline(opened, threadLog(root.event_id))).toEqual([]);
  expect(outline(synced(opened, [text(ada, "later")], { limited: true }), threadLog(root.event_id))).toEqual(["gap"]);
});

test("a redaction strips its target, whichever comes first", () => {
  const secret = text(ada, "secret");
  const redaction = redactionOf(secret, ada);
  expect(outline(synced(joined(secret), [redaction]))).toEqual(["m.room.message", "m.room.redaction"]);
  expect(outline(synced(joined(redaction), [secret]))).toEqual(["m.room.redaction", "m.room.message"]);
});

test("an echo takes its entry out of the outbox, and gives its ID to what points at it", () => {
  const entry = (order, key, content) => ({
    roomId: ROOM,
    order,
    key,
    type: "m.room.message",
    content,
    timestamp: 1,
    state: "queued",
  });
  const outbox = [entry(1, "ms-a", { body: "hi" }), entry(2, "ms-b", { "m.relates_to": { event_id: "ms-a" } })];
  const echo = { ...text(me, "hi"), unsigned: { transaction_id: "ms-a" } };
  expect(synced({ ...joined(), outbox }, [echo]).outbox).toEqual([
    entry(2, "ms-b", { "m.relates_to": { event_id: echo.event_id } }),
  ]);
});

test("a name is ambiguous for as long as two members hold it", () => {
  const rename = (records, displayname) => apply(records, (draft) => applyState(draft, [member(bob, { displayname })]));
  const twins = rename(joined(), "Ada");
  expect([twins, rename(twins, "Bob")].map(({ state }) => profileIn(state, ada).ambiguous)).toEqual([true, false]);
});

test("trimming drops the oldest history, and leaves a gap", () => {
  const long = synced(joined(text(ada, "old")), [text(ada, "new")], { limited: true, from: "back" });
  expect(outline(apply(long, (draft) => trimLogs(draft, 0)))).toEqual(["gap", "new"]);
});

test("a summary shows the winning edit, and remembers encryption when the state is gone", () => {
  const typo = text(ada, "lnuch");
  const records = joined(typo, editOf(typo, ada, "lunch"));
  expect(summarize(records)).toMatchObject({ memberCount: 3, encryption: "off", preview: { body: "lunch" } });
  const cleared = apply({ ...records, summary: { ...summarize(records), encryption: "on" } }, clearRoom);
  expect(stateEvent(cleared.state, "m.room.create")).toBeUndefined();
  expect(summarize(cleared).encryption).toBe("on");
});

test("a reducer names the records that it lacks, and reads none", () => {
  const stored = { ...joined().room, state: { pages: 4, size: 400 }, receipts: { pages: 0, size: 0 }, logs: [] };
  const records = recordsOf(new AccountContext(me), ROOM, 1, stored);
  expect(() => reduce(records, (draft) => applyState(draft, [member(bob)]))).toThrow(NotLoaded);
});
