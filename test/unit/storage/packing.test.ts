import { openDB } from "idb";
import { indexedDbStorage, loaded } from "matrix-stores";
import { createScript, hang, member, offline, state, text } from "matrix-stores/testing";
import { expect, test } from "vitest";
import {
  ada,
  collect,
  founding,
  joined,
  joinedRoom,
  live,
  me,
  newClient,
  ROOM,
  scriptedClient,
  session,
} from "../../support/clients/clients.js";
import { useFakeIndexedDb } from "../../support/storage/fake-indexed-db.js";

useFakeIndexedDb();

const roomsOf = (count: number, room: (n: number) => object) => ({
  rooms: { join: Object.fromEntries(Array.from({ length: count }, (_, n) => [`!${n}:example.org`, room(n)])) },
});

test("rooms that share a page of summaries change apart, and all come back after a restart", async () => {
  const { client, script, another } = await scriptedClient({ name: "pages", storage: indexedDbStorage() });
  await script.sync(roomsOf(300, () => ({ state: { events: founding() } })));
  await script.sync(roomsOf(150, (n) => ({ timeline: { events: [text(ada, `to ${n}`)] } })));
  await client.stop();
  const restored = (await another({ fetch: offline })).rooms$.get();
  expect(restored).toEqual(client.rooms$.get());
  expect(restored.filter(({ id, preview }) => preview?.body === `to ${parseInt(id.slice(1))}`)).toHaveLength(150);
  const database = await openDB("matrix-stores:pages");
  expect(await database.count("summaries")).toBeLessThanOrEqual(128);
  database.close();
});

test("a number that JSON can read but not write does not come back as damage", async () => {
  const HUGE = 123_456_789;
  const first = joined({
    state: { events: [...founding("9".repeat(400)), { ...member("@cy:example.org"), origin_server_ts: HUGE }] },
    timeline: { events: [text(ada, "hello")] },
    summary: { "m.joined_member_count": HUGE, "m.invited_member_count": HUGE },
    unread_notifications: { notification_count: HUGE, highlight_count: HUGE },
    account_data: { events: [{ type: "m.tag", content: { tags: { "u.work": { order: HUGE } } } }] },
    ephemeral: { events: [{ type: "m.receipt", content: { $read: { "m.read": { [ada]: { ts: HUGE } } } } }] },
  });
  const body = JSON.stringify({ ...first, next_batch: "first" }).replaceAll(String(HUGE), "1e999");
  const script = createScript();
  script.on(/\/sync$/, ({ url }) => (url.searchParams.has("since") ? hang() : new Response(body)));
  const options = { name: "huge", storage: indexedDbStorage(), fetch: script.fetch };
  const client = newClient(options);
  await client.signIn(session);
  await client.start();
  await live(client);
  await client.stop();

  const next = newClient(options);
  const errors = collect(next.errors$);
  await next.start();
  expect(next.rooms$.get()).toMatchObject([{ preview: { body: "hello" } }]);
  expect(await loaded(next.room(ROOM).state$("m.room.member", "@cy:example.org"))).toBeDefined();
  expect(errors).toEqual([]);
});

test.each([
  ["summaries", ['["!room:example.org",cut']],
  ["summaries", ['["!room:example.org",1,2]']],
  ["summaries", 7],
  ["rooms", { "matrix-stores.room": "{cut" }],
  ["rooms", { "matrix-stores.room": "{}" }],
])("a packed record in %s that reads %j rebuilds the cache", async (table, value) => {
  const name = `damaged ${table} ${JSON.stringify(value)}`;
  const { client, script } = await joinedRoom({ name, storage: indexedDbStorage() });
  await client.stop();
  const database = await openDB(`matrix-stores:${name}`);
  for (const key of await database.getAllKeys(table)) await database.put(table, value, key);
  database.close();
  const first = joined({ state: { events: founding() }, timeline: { events: [text(ada, "fresh")] } });
  script.on(/\/sync$/, ({ url }) => (url.searchParams.has("since") ? hang() : { ...first, next_batch: "new" }));

  const next = newClient({ name, storage: indexedDbStorage(), fetch: script.fetch });
  const errors = collect(next.errors$);
  await next.start();
  await loaded(next.room(ROOM).timeline().items$);
  await expect.poll(() => next.rooms$.get()).toMatchObject([{ preview: { body: "fresh" } }]);
  expect(errors).toMatchObject([{ reason: "damaged" }]);
});

test("account data is never taken for a packed room", async () => {
  const { client, script, another } = await scriptedClient({ name: "lookalike", storage: indexedDbStorage() });
  const content = { "matrix-stores.room": ROOM };
  await script.sync({ account_data: { events: [{ type: "org.example.last", content }] } });
  await client.stop();
  expect(await loaded((await another({ fetch: offline })).accountData$("org.example.last"))).toEqual(content);
});

test("every field of a summary comes back, and one that was missing stays so", async () => {
  const { client, script, another } = await scriptedClient({ name: "fields", storage: indexedDbStorage() });
  const twin = (userId) => member(userId, { displayname: "Twin 🙂", avatar_url: "mxc://example.org/twin" });
  const full = {
    state: {
      events: [
        state(ada, "m.room.create", { room_version: "11", type: "m.space" }),
        ...[member(me), twin(ada), twin("@cy:example.org"), member("@nameless:example.org")],
        state(ada, "m.room.topic", { topic: "Lunch" }),
        state(ada, "m.room.encryption", { algorithm: "m.megolm.v1.aes-sha2" }),
        state(ada, "m.room.tombstone", { replacement_room: "!next:example.org" }),
      ],
    },
    timeline: { events: [text(ada, "hello")] },
    unread_notifications: { notification_count: 3, highlight_count: 2 },
    account_data: {
      events: [
        { type: "m.tag", content: { tags: { "u.work": { order: 0.5 } } } },
        { type: "m.marked_unread", content: { unread: true } },
      ],
    },
  };
  const invite = { invite_state: { events: [member(me, { membership: "invite", is_direct: true }, ada), twin(ada)] } };
  await script.sync({ rooms: { join: { [ROOM]: full }, invite: { "!invite:example.org": invite } } });
  await client.stop();
  expect(client.room(ROOM).summary$.get().preview.senderName).toBe(`Twin 🙂 (${ada})`);
  expect((await another({ fetch: offline })).rooms$.get()).toStrictEqual(client.rooms$.get());
});
