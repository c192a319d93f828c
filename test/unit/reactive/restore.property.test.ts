import fc from "fast-check";
import { indexedDbStorage, loaded, memoryStorage } from "matrix-stores";
import { editOf, inThread, member, reactionTo, redactionOf, replyTo, state, text } from "matrix-stores/testing";
import { expect, test } from "vitest";
import { ada, bob, me, scriptedClient, watch } from "../../support/clients/clients.js";
import { useFakeIndexedDb } from "../../support/storage/fake-indexed-db.js";

useFakeIndexedDb();

const ROOMS = ["!a:x", "!b:x"];
const user = fc.constantFrom(ada, bob, me, "@cy:x");
const word = fc.constantFrom("Ada", "Bob", "soup", "");
const step = fc.record({ kind: fc.nat(10), user, word, pick: fc.nat() });
const response = fc.record({
  roomId: fc.constantFrom(...ROOMS),
  section: fc.constantFrom("join", "join", "join", "join", "leave", "invite", "knock"),
  stateField: fc.constantFrom("state", "state_after"),
  limited: fc.boolean(),
  before: fc.array(step, { maxLength: 2 }),
  steps: fc.array(step, { maxLength: 6 }),
  unread: fc.nat(3),
  setting: fc.option(step),
});

function eventFor({ kind, user, word, pick }, past) {
  const target = past[pick % past.length] ?? text(ada, "unknown");
  return [
    () => member(user, { displayname: word, membership: ["join", "leave", "invite", "ban"][pick % 4] }),
    () => state(user, "m.room.name", { name: word }),
    () => state(user, "m.room.power_levels", { users: { [user]: pick % 100 } }),
    () => text(user, word),
    () => text(user, word),
    () => editOf(target, target.sender, word),
    () => editOf(target, user, word),
    () => reactionTo(target, user, word),
    () => redactionOf(target, user),
    () => replyTo(target, user, word),
    () => inThread(target, user, word),
  ][kind]();
}

function bodyFor({ roomId, section, stateField, limited, before, steps, unread, setting }, past) {
  const events = steps.map((one) => past[past.push(eventFor(one, past)) - 1]);
  const changes = { events: before.map((one) => eventFor({ ...one, kind: one.kind % 3 }, past)) };
  const read = past.at(-1 - unread)?.event_id ?? "$none";
  const room = {
    [stateField]: changes,
    [`${section}_state`]: changes,
    timeline: { events, limited, prev_batch: `p${past.length}` },
    unread_notifications: { notification_count: unread },
    ephemeral: {
      events: [{ type: "m.receipt", content: { [read]: { "m.read": { [unread ? bob : me]: { ts: 1 } } } } }],
    },
  };
  const settings = setting && [
    { type: "m.direct", content: { [setting.user]: [ROOMS[setting.pick % 2]] } },
    { type: "m.ignored_user_list", content: { ignored_users: setting.kind % 2 ? { [setting.user]: {} } : {} } },
  ];
  return { rooms: { [section]: { [roomId]: room } }, account_data: { events: settings ?? [] } };
}

const storesOf = (client) => [
  client.rooms$,
  client.accountData$("m.direct"),
  ...ROOMS.map(client.room).flatMap((room) => [
    room.summary$,
    room.members$,
    room.state$("m.room.name"),
    room.timeline().items$,
    room.timeline().paging$,
  ]),
];

/** Whether a quote is still being fetched is a matter of time, and not of what is stored. */
const settled = (values) =>
  JSON.parse(JSON.stringify(values).replaceAll('"status":"loading"', '"status":"unavailable"'));

test.each([
  ["memory", memoryStorage, 120],
  ["IndexedDB", indexedDbStorage, 15],
])("stores updated step by step equal stores restored from %s", async (_name, storage, numRuns) => {
  let run = 0;
  const property = fc.asyncProperty(
    fc.array(response, { minLength: 1, maxLength: 10, size: "max" }),
    async (responses) => {
      const { client, script, another, errors } = await scriptedClient({ name: `run${run++}`, storage: storage() });
      const stores = await Promise.all(storesOf(client).map(watch));
      const past = [];
      for (const one of responses) await script.sync(bodyFor(one, past));
      await client.stop();
      const stepped = stores.map((store) => store.get());

      const restored = await another();
      expect(settled(await Promise.all(storesOf(restored).map(loaded)))).toEqual(settled(stepped));
      await restored.stop();
      expect(errors).toEqual([]);
    },
  );
  await fc.assert(property, { seed: 2026, numRuns });
});
