import { once } from "node:events";
import { enableEncryption, loaded, markRead, memoryStorage, outbox$, permissions$ } from "matrix-stores";
import { encryption } from "matrix-stores/crypto";
import { map } from "rxjs";
import { expect, inject, test } from "vitest";
import { historyOf, serverEvents, sharedRoom } from "../../support/bare-api/rooms.js";
import { registerUser } from "../../support/bare-api/users.js";
import {
  bodies,
  collect,
  eventsOf,
  live,
  liveClient,
  newClient,
  pageToEnd,
  until,
} from "../../support/clients/clients.js";
import { deferred } from "../../support/clients/deferred.js";
import { ENCRYPTED_ROOM, reads, timelineOf } from "../../support/clients/encrypted.js";
import { duringFirstSync, expectRowsToStay, keysIn } from "../../support/clients/head-start.js";
import { heldSync } from "../../support/clients/held-sync.js";
import { everythingIn } from "../../support/storage/stored.js";

const homeserver = inject("synapse");
const numbered = (count: number) => Array.from({ length: count }, (_, n) => `message ${n}`);

test("the top 20 rooms show before /sync is asked, the list widens, and stored rooms replace them in place", async () => {
  const ada = await registerUser(homeserver, "ada");
  const ids = [];
  for (let n = 0; n < 25; n++) ids.push((await ada.api("POST", "/v3/createRoom", { name: `Room ${n}` })).room_id);
  const order = ids.map((_, n) => (n * 7) % 25);
  for (const n of order)
    await ada.api("PUT", `/v3/rooms/${ids[n]}/send/m.room.message/${n}`, { msgtype: "m.text", body: `in ${n}` });
  const expected = order.toReversed().map((n) => ({ id: ids[n], name: `Room ${n}`, preview: { body: `in ${n}` } }));

  const { client, network, storage, lists, errors, finish } = await duringFirstSync(ada.session);
  const statuses = collect(client.sync$);
  let whole;
  void loaded(client.rooms$).then((rooms) => (whole = rooms));
  expect(lists.find((rooms) => rooms.length > 0)).toMatchObject(expected.slice(0, 20));
  expect(network.asked[0]).toMatch(/msc3575\/sync$/);
  await until(client.sync$, ({ pendingRooms }) => pendingRooms === 0);
  expect(client.rooms$.get()).toMatchObject(expected.map((room) => ({ ...room, isProvisional: true })));
  expect(statuses.map(({ status }) => status)).not.toContain("live");
  expect(whole).toBeUndefined();
  expect(await everythingIn(storage)).not.toContain(ids[0]);

  network.release();
  await live(client);
  expect(client.sync$.get()).toEqual({ status: "live" });
  expect(client.rooms$.get()).toMatchObject(expected);
  expect(client.rooms$.get().filter((room) => "isProvisional" in room)).toEqual([]);
  await finish();
  expect(whole).toHaveLength(25);
  expectRowsToStay(lists.map((rooms) => rooms.map(({ id }) => id)));
  expect(errors).toEqual([]);
});

test("with the head start off, sliding sync is never asked", async () => {
  const { ada } = await sharedRoom(homeserver);
  const network = heldSync();
  network.release();
  const client = await liveClient(ada.session, { fetch: network.fetch, headStart: false });
  expect(client.rooms$.get()).toHaveLength(1);
  expect(network.asked.filter((request) => request.includes("msc3575"))).toEqual([]);
});

test("provisional summaries have the names, invites, tags and direct chats that /sync gives", async () => {
  const { ada, bob, roomId, say } = await sharedRoom(homeserver);
  await ada.api("PUT", `/v3/user/${ada.userId}/account_data/m.direct`, { [bob.userId]: [roomId] });
  await ada.api("PUT", `/v3/user/${ada.userId}/rooms/${roomId}/tags/m.favourite`, { order: 0.5 });
  await say(ada, "only Ada has spoken");
  await ada.api("POST", "/v3/createRoom", { name: "Secret", topic: "Hush", ...ENCRYPTED_ROOM() });
  await ada.api("POST", "/v3/createRoom", { name: "Space", creation_content: { type: "m.space" } });
  await bob.api("POST", "/v3/createRoom", { name: "Party", invite: [ada.userId] });
  const { room_id: kicked } = await bob.api("POST", "/v3/createRoom", { preset: "public_chat" });
  await ada.api("POST", `/v3/join/${kicked}`);
  await bob.api("POST", `/v3/rooms/${kicked}/kick`, { user_id: ada.userId });

  const { client, finish } = await duringFirstSync(ada.session);
  const gist = () =>
    client.rooms$.get().map(({ isProvisional, lastActivity, notificationCount, highlightCount, ...rest }) => rest);
  const provisional = gist();
  expect(provisional.map(({ name }) => name)).toEqual(["Party", "Space", "Secret", bob.name]);
  expect((await loaded(permissions$(client.room(roomId)))).canInvite()).toBe(true);
  await finish();
  expect(provisional).toEqual(gist());
});

test("a provisional room opens, pages, shows new messages and takes sends, and no row goes when it is stored", async () => {
  const { ada, bob, roomId, say } = await sharedRoom(homeserver);
  for (const body of numbered(45)) await say(bob, body);
  const { client, events, errors, finish } = await duringFirstSync(ada.session);
  const room = client.room(roomId);
  const timeline = await timelineOf(client, roomId);
  const [shown, members] = [collect(timeline.items$), collect(room.members$)];
  expect(bodies(timeline).at(-1)).toBe("message 44");
  await pageToEnd(timeline);
  expect(bodies(timeline)).toEqual(numbered(45));

  const news = await say(bob, "new");
  await expect.poll(() => bodies(timeline).at(-1)).toBe("new");
  await markRead(room);
  const key = await room.sendText("mine", { replyTo: news });
  await expect
    .poll(() => eventsOf(timeline).at(-1))
    .toMatchObject({ key, sendState: "confirmed", replyTo: { status: "ready" } });
  expect(events).toEqual([]);

  await finish();
  await expect.poll(() => events.map(({ event }) => event.content.body)).toEqual(["new", "mine"]);
  await expect.poll(() => timeline.paging$.get().older).toBe("end");
  expect(bodies(timeline)).toEqual([...numbered(45), "new", "mine"]);
  expect(await historyOf(bob, roomId)).toEqual(bodies(timeline));
  expectRowsToStay(keysIn(shown));
  expectRowsToStay(members.map((list) => list.map(({ userId }) => userId)));
  expect(errors).toEqual([]);
});

test("a send stays in view when /sync confirms it, and sliding sync has not", async () => {
  const { ada, bob, roomId } = await sharedRoom(homeserver);
  const sent = deferred<void>();
  const fetchLate = async (request: Request) => {
    const { pathname, searchParams } = new URL(request.url);
    if (searchParams.has("pos")) await once(request.signal, "abort");
    if (pathname.endsWith("/v3/sync")) await sent.promise;
    return fetch(request);
  };
  const client = newClient({ fetch: fetchLate });
  await client.signIn(ada.session);
  await client.start();
  await until(client.rooms$, (rooms) => rooms.length > 0);
  const timeline = await timelineOf(client, roomId);
  const shown = collect(timeline.items$);
  await client.room(roomId).sendText("mine");
  await expect.poll(() => historyOf(bob, roomId)).toEqual(["mine"]);
  sent.resolve();
  await until(client.rooms$, ([room]) => !room.isProvisional);
  await expect.poll(() => eventsOf(timeline).at(-1).sendState).toBe("confirmed");
  expect(bodies(timeline)).toEqual(["mine"]);
  expectRowsToStay(keysIn(shown));
});

test("an open thread keeps its rows when its room is stored", async () => {
  const { ada, bob, roomId, say } = await sharedRoom(homeserver);
  const root = await say(bob, "root");
  await say(bob, "reply", { "m.relates_to": { rel_type: "m.thread", event_id: root } });
  for (const body of numbered(21)) await say(bob, body);
  const { client, finish } = await duringFirstSync(ada.session);
  const thread = client.room(roomId).timeline({ thread: root });
  const shown = collect(thread.items$);
  await expect.poll(() => bodies(thread)).toEqual(["root", "reply"]);
  await finish();
  await say(bob, "later", { "m.relates_to": { rel_type: "m.thread", event_id: root } });
  await expect.poll(() => bodies(thread)).toEqual(["root", "reply", "later"]);
  expectRowsToStay(keysIn(shown));
});

test("a timeline around a link keeps its newer rows when its room is stored", async () => {
  const { ada, bob, roomId, say } = await sharedRoom(homeserver);
  const around = await say(bob, "linked");
  const { client, finish } = await duringFirstSync(ada.session);
  const timeline = client.room(roomId).timeline({ around });
  const shown = collect(timeline.items$);
  for (const body of numbered(25)) await say(bob, body);
  await expect.poll(() => bodies(timeline)).toEqual(["linked", ...numbered(25)]);
  await finish();
  expectRowsToStay(keysIn(shown));
  await say(bob, "later");
  await expect.poll(() => bodies(timeline)).toEqual(["linked", ...numbered(25), "later"]);
  expectRowsToStay(keysIn(shown));
});

test("a room that was joined after /sync was put together stays in the list", async () => {
  const { ada } = await sharedRoom(homeserver);
  const { client, lists, finish } = await duringFirstSync(ada.session);
  await ada.api("POST", "/v3/createRoom", { name: "Late" });
  await until(client.rooms$, ([first]) => first.name === "Late");
  await finish();
  expect(client.rooms$.get()).toHaveLength(2);
  expectRowsToStay(lists.map((rooms) => rooms.map(({ id }) => id)));
});

test.each([
  ["before signing in", ENCRYPTED_ROOM(), () => undefined],
  [
    "by someone else, after /sync was put together",
    {},
    async ({ ada, roomId }, room) => {
      await ada.api("PUT", `/v3/rooms/${roomId}/state/m.room.encryption`, { algorithm: "m.megolm.v1.aes-sha2" });
      await until(room.summary$, (summary) => summary.encryption === "on");
    },
  ],
  ["by the user just now", {}, (_shared, room) => void enableEncryption(room)],
])("a send to a room that was encrypted %s waits, and goes encrypted", async (_when, options, encrypt) => {
  const shared = await sharedRoom(homeserver, options);
  const { room_id: plain } = await shared.ada.api("POST", "/v3/createRoom", {});
  const { client, network, finish } = await duringFirstSync(shared.ada.session, { encryption: encryption() });
  const room = client.room(shared.roomId);
  await encrypt(shared, room);
  await room.sendText("secret");
  await client.room(plain).sendText("plain");
  await expect.poll(() => historyOf(shared.ada, plain)).toEqual(["plain"]);
  expect(await loaded(outbox$(room))).toMatchObject([{ sendState: "queued" }]);
  expect(network.asked.filter((request) => request.includes("/send/"))).toHaveLength(1);

  await finish();
  await expect.poll(async () => (await serverEvents(shared.bob, shared.roomId)).at(-1).type).toBe("m.room.encrypted");
  await reads(await timelineOf(client, shared.roomId), ["secret"]);
});

test.each(["came", "was lost"])(
  "an encrypted send whose answer %s stays readable while its echo is provisional",
  async (answer) => {
    const { ada, bob, roomId, say } = await sharedRoom(homeserver, ENCRYPTED_ROOM());
    const options = { storage: memoryStorage(), encryption: encryption() };
    const network = heldSync();
    network.release();
    const lossy = async (request, init) => {
      const response = await network.fetch(request, init);
      if (answer === "was lost" && request.url.includes("/send/")) throw new TypeError("fetch failed");
      return response;
    };
    const before = await liveClient(ada.session, { ...options, fetch: lossy });
    await before.syncOnce();
    network.hold();
    await before.room(roomId).sendText("secret");
    await expect.poll(async () => (await serverEvents(bob, roomId)).at(-1).type).toBe("m.room.encrypted");
    await before.stop();
    await say(bob, "later");

    const { client, finish } = await duringFirstSync(ada.session, { ...options, encryption: encryption() });
    const timeline = await timelineOf(client, roomId);
    const shown = collect(timeline.items$.pipe(map(() => bodies(timeline).join())));
    await finish();
    expect(new Set(shown)).toEqual(new Set(["secret,later"]));
  },
);

test("a tab that opens during the head start shows the same rooms, with no sync of its own", async () => {
  const { ada, bob, roomId, say } = await sharedRoom(homeserver);
  await say(bob, "before");
  const { client, storage, finish } = await duringFirstSync(ada.session);
  const network = heldSync();
  const follower = newClient({ storage, fetch: network.fetch });
  await follower.start();
  await until(follower.sync$, ({ pendingRooms }) => pendingRooms === 0);
  expect(follower.rooms$.get()).toEqual(client.rooms$.get());

  const timeline = await timelineOf(follower, roomId);
  const shown = collect(timeline.items$);
  await say(bob, "meanwhile");
  await expect.poll(() => bodies(timeline)).toEqual(["before", "meanwhile"]);
  await follower.room(roomId).sendText("from the follower");
  await expect.poll(() => historyOf(bob, roomId)).toHaveLength(3);
  await finish();
  await until(follower.rooms$, ([room]) => !room.isProvisional);
  await expect.poll(() => eventsOf(timeline).at(-1).sendState).toBe("confirmed");
  expect(bodies(timeline)).toEqual(["before", "meanwhile", "from the follower"]);
  expectRowsToStay(keysIn(shown));
  expect(network.asked.filter((request) => request.endsWith("/sync"))).toEqual([]);
});

test("a slow catch-up shows what is new over what is stored, and stores only what /sync brings", async () => {
  const { ada, bob, roomId, say } = await sharedRoom(homeserver);
  await say(bob, "stored");
  const { room_id: quiet } = await ada.api("POST", "/v3/createRoom", { name: "Quiet" });
  const storage = memoryStorage();
  await (await liveClient(ada.session, { storage })).stop();
  for (const body of numbered(25)) await say(bob, body);

  const { client, events, finish } = await duringFirstSync(ada.session, { storage });
  expect(await loaded(client.rooms$)).toMatchObject([{ id: roomId, preview: { body: "message 24" } }, { id: quiet }]);
  const timeline = await timelineOf(client, roomId);
  await pageToEnd(timeline);
  const shown = collect(timeline.items$);
  expect(bodies(timeline)).toEqual(["stored", ...numbered(25)]);
  expect(await everythingIn(storage)).not.toContain("message ");
  await client.room(quiet).sendText("early");
  await expect.poll(() => historyOf(ada, quiet)).toEqual(["early"]);

  await finish();
  await say(bob, "after");
  await expect.poll(() => bodies(timeline)).toEqual(["stored", ...numbered(25), "after"]);
  expect(events.map(({ event }) => event.content.body)).toEqual([...numbered(25).slice(5), "early", "after"]);
  expectRowsToStay(keysIn(shown));
});

test.each(["stop", "signOut"])("%s() ends the head start, and its rooms go", async (end) => {
  const { ada } = await sharedRoom(homeserver);
  const { client, errors } = await duringFirstSync(ada.session);
  await client[end]();
  expect(await loaded(client.rooms$)).toEqual([]);
  expect(client.sync$.get()).toEqual({ status: "stopped" });
  expect(errors).toEqual([]);
});
