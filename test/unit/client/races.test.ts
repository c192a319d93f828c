import { memoryStorage, outbox$, StorageError } from "matrix-stores";
import { createScript, failure, hang } from "matrix-stores/testing";
import { afterEach, expect, test, vi } from "vitest";
import {
  ada,
  bob,
  collect,
  joinedRoom,
  live,
  newClient,
  ROOM,
  scriptedClient,
  session,
  until,
  watch,
} from "../../support/clients/clients.js";
import { deferred } from "../../support/clients/deferred.js";
import { spyOnStorage } from "../../support/storage/storage-spy.js";

const SYNC = /\/sync$/;
const PUT = /^PUT/;
const bobsSession = { ...session, userId: bob, deviceId: "BOB", accessToken: "bobs-access-token" };

afterEach(() => vi.useRealTimers());

async function stoppedClient() {
  const script = createScript();
  const client = newClient({ fetch: script.fetch });
  await client.signIn(session);
  return { client, script };
}

test("a sign-out that is not awaited does not end the sign-in that follows it", async () => {
  const { client, script } = await scriptedClient();
  await Promise.all([client.signOut(), client.signIn(bobsSession)]);
  expect(client.session$.get()).toMatchObject({ status: "signed-in", userId: bob });
  expect(script.asked(/logout$/).map(({ headers }) => headers.get("authorization"))).toEqual([
    `Bearer ${session.accessToken}`,
  ]);
});

test("another user who signs in does not see who was typing", async () => {
  const { client, room, update } = await joinedRoom();
  await update({ ephemeral: { events: [{ type: "m.typing", content: { user_ids: [ada] } }] } });
  expect(room.typing$.get()).toEqual([ada]);
  await client.signIn(bobsSession);
  expect(room.typing$.get()).toEqual([]);
});

test("stop() during syncOnce has stopped by the time it resolves, and is no outage", async () => {
  const { client, script } = await stoppedClient();
  script.on(SYNC, hang);
  const statuses = collect(client.sync$);
  const once = client.syncOnce();
  await script.nth(SYNC);
  await client.stop();
  expect(statuses.map(({ status }) => status)).toEqual(["stopped", "catching-up", "stopped"]);
  await once;
});

test("stop() also ends the request of a store that was still loading", async () => {
  vi.useFakeTimers();
  const { client, room, script } = await joinedRoom();
  script.on(/\/members$/, hang);
  collect(room.members$);
  await client.stop();
  await vi.advanceTimersByTimeAsync(0);
  expect(script.asked(/\/members$/).filter(({ signal }) => !signal.aborted)).toEqual([]);
  expect(vi.getTimerCount()).toBe(0);
});

test("a stop() that is not awaited spares the start, syncOnce or sign-out that follows it", async () => {
  const { client, script } = await scriptedClient();
  const statuses = collect(client.sync$);
  await Promise.all([client.stop(), client.start()]);
  await live(client);
  void script.sync({ account_data: { events: [{ type: "org.example", content: { a: 1 } }] } });
  await Promise.all([client.stop(), client.syncOnce()]);
  expect((await watch(client.accountData$("org.example"))).get()).toEqual({ a: 1 });
  await Promise.all([client.stop(), client.signOut()]);
  expect(script.asked(/logout$/)).toHaveLength(1);
  expect(statuses.filter(({ error }) => error)).toEqual([]);
});

test("syncOnce does not settle for an answer that was asked for before it was called", async () => {
  const { client, script } = await stoppedClient();
  await client.syncOnce();
  const slow = deferred();
  const remove = script.on(SYNC, () => slow.promise);
  const first = client.syncOnce();
  await script.nth(SYNC, 2);
  remove();
  void script.sync({ rooms: { invite: { [ROOM]: {} } } });
  const second = client.syncOnce();
  await watch(client.accountData$("org.example"));
  slow.resolve({ next_batch: "s0" });
  await Promise.all([first, second]);
  expect(client.rooms$.get()).toMatchObject([{ id: ROOM }]);
});

test("syncOnce reports a send that must wait for long, and leaves it queued", async () => {
  const { client, room, script } = await joinedRoom();
  await client.stop();
  script.on(PUT, () => failure(429, "M_LIMIT_EXCEEDED", { retry_after_ms: 3_600_000 }));
  await room.sendText("later");
  await expect(client.syncOnce()).rejects.toMatchObject({ retryAfterMs: 3_600_000 });
  expect((await watch(outbox$(room))).get()).toMatchObject([{ sendState: "queued" }]);
});

test("a server that rejects every token it gives is not asked for first syncs in a hot loop", async () => {
  vi.useFakeTimers();
  const { client, script } = await stoppedClient();
  script.on(SYNC, ({ url }) => {
    if (script.asked(SYNC).length > 50) return hang();
    return url.searchParams.has("since") ? failure(400, "M_UNKNOWN") : undefined;
  });
  await client.start();
  await until(client.sync$, ({ error }) => error ?? script.asked(SYNC).length > 40);
  await vi.advanceTimersByTimeAsync(60_000);
  expect(script.asked(SYNC).length).toBeLessThan(30);
});

test("a message whose turn comes just as the cache is dropped waits, and is not taken for encrypted", async () => {
  let isFull = false;
  const storage = spyOnStorage(memoryStorage(), (operation, table, _key, value) => {
    if (operation === "clear") isFull = false;
    if (isFull && table === "outbox" && value?.content.body === "second") throw new StorageError("Full.", "full");
  });
  const { room, script } = await joinedRoom({ storage });
  script.on(SYNC, ({ url }) =>
    url.searchParams.has("since") ? undefined : { next_batch: "s1", rooms: { join: { [ROOM]: {} } } },
  );
  script.on(PUT, ({ body }) => ({ event_id: `$${body.body}` }));
  const unsent = await watch(outbox$(room));
  isFull = true;
  await Promise.all([room.sendText("first"), room.sendText("second")]);
  await until(unsent, (entries) => entries.length === 0 || entries[0].error);
  expect(unsent.get()).toEqual([]);
  expect(script.asked(PUT).map(({ body }) => body.body)).toEqual(["first", "second"]);
});
