import {
  addTag,
  dismissInvite,
  forget,
  ignoredUsers$,
  ignoreUser,
  knock,
  leave,
  loaded,
  memoryStorage,
  outbox$,
  setDirect,
} from "matrix-stores";
import { failure } from "matrix-stores/testing";
import { expect, inject, test } from "vitest";
import { historyOf, sharedRoom } from "../../support/bare-api/rooms.js";
import { bodies, collect, liveClient, pageToEnd, until } from "../../support/clients/clients.js";
import { deferred } from "../../support/clients/deferred.js";
import { timelineOf } from "../../support/clients/encrypted.js";
import { duringFirstSync, expectRowsToStay, keysIn } from "../../support/clients/head-start.js";
import { heldSync } from "../../support/clients/held-sync.js";

const homeserver = inject("synapse");
const create = async (user, settings = {}) => (await user.api("POST", "/v3/createRoom", settings)).room_id;
const sayIn = (user, roomId, body) =>
  user.api("PUT", `/v3/rooms/${roomId}/send/m.room.message/${crypto.randomUUID()}`, { msgtype: "m.text", body });
const changes = (values) => values.filter((value, n) => String(value) !== String(values[n - 1]) || n === 0);

/** Storage that has synced once, so that the next start is a catch-up. */
async function syncedStorage(session, before = async (_client) => {}) {
  const storage = memoryStorage();
  const client = await liveClient(session, { storage });
  await before(client);
  await client.stop();
  return storage;
}

test("nothing is sent to a room that newer ones have pushed out of sliding sync's window", async () => {
  const { ada, bob, roomId, say } = await sharedRoom(homeserver);
  const others = [];
  while (others.length < 20) others.push(await create(ada));
  await say(bob, "hi");
  const storage = await syncedStorage(ada.session);
  // The first poll is slow, and no later one comes to widen the window.
  const [network, slow, stuck] = [heldSync(), deferred<void>(), deferred<void>()];
  const gates = [undefined, slow.promise];
  network.before = (path) => path.includes("msc3575") && (gates.length > 0 ? gates.shift() : stuck.promise);
  const { client } = await duringFirstSync(ada.session, { storage }, network);
  await ada.api("PUT", `/v3/rooms/${roomId}/state/m.room.encryption`, { algorithm: "m.megolm.v1.aes-sha2" });
  for (const id of others) await sayIn(ada, id, "busy");
  slow.resolve();
  await until(client.rooms$, ([room]) => room.preview?.body === "busy");

  expect(client.room(roomId).summary$.get().encryption).toBe("off");
  await client.room(roomId).sendText("secret");
  await client.room(others[0]).sendText("in the window");
  await expect.poll(() => historyOf(ada, others[0])).toEqual(["busy", "in the window"]);
  expect(await loaded(outbox$(client.room(roomId)))).toMatchObject([{ sendState: "queued" }]);
  expect(await historyOf(bob, roomId)).toEqual(["hi"]);
});

test("a tag and a direct chat show at once, and stay when the room is stored", async () => {
  const { ada, bob, roomId } = await sharedRoom(homeserver, { name: "Room" });
  const { client, finish, errors } = await duringFirstSync(ada.session);
  const room = client.room(roomId);
  const summaries = collect(room.summary$);
  await addTag(room, "m.favourite");
  await setDirect(room, bob.userId);
  expect(room.summary$.get()).toMatchObject({ isProvisional: true, isDirect: true, tags: [{ name: "m.favourite" }] });
  await finish();
  expect(changes(summaries.map(({ tags, isDirect }) => [tags?.length ?? 0, isDirect]))).toEqual([
    [0, false],
    [1, false],
    [1, true],
  ]);
  expect(errors).toEqual([]);
});

test("an ignored user's messages go at once, and do not return when the room is stored", async () => {
  const { ada, bob, roomId, say } = await sharedRoom(homeserver);
  await say(bob, "abuse");
  const { client, finish } = await duringFirstSync(ada.session);
  const timeline = await timelineOf(client, roomId);
  expect(bodies(timeline)).toEqual(["abuse"]);
  await ignoreUser(client, bob.userId);
  expect(bodies(timeline)).toEqual([]);
  const [items, ignored, summaries] = [timeline.items$, ignoredUsers$(client), client.room(roomId).summary$].map(
    collect,
  );
  await finish();
  expect(JSON.stringify([items, summaries])).not.toContain("abuse");
  expect(ignored).toEqual([[], [bob.userId]]);
});

test("members stay listed when the user's new name has the server send a provisional room afresh", async () => {
  const { ada, bob, roomId, say } = await sharedRoom(homeserver);
  for (let n = 0; n < 21; n++) await say(ada, `message ${n}`);
  const { client, finish } = await duringFirstSync(ada.session);
  const { members$ } = client.room(roomId);
  const lists = collect(members$);
  await until(members$, (members) => members.some(({ userId }) => userId === bob.userId));
  await ada.api("PUT", `/v3/profile/${ada.userId}/displayname`, { displayname: "Countess" });
  await until(members$, (members) => members.length === 2 && members.some(({ name }) => name === "Countess"));
  await finish();
  expectRowsToStay(lists.map((members) => members.map(({ userId }) => userId)));
});

test("a knock stays in the list", async () => {
  const { ada, bob } = await sharedRoom(homeserver);
  const id = await create(bob, { initial_state: [{ type: "m.room.join_rules", content: { join_rule: "knock" } }] });
  const { client, lists, finish } = await duringFirstSync(ada.session);
  await knock(client, id);
  expect(client.room(id).summary$.get()).toMatchObject({ membership: "knock", isProvisional: true });
  await finish();
  expectRowsToStay(lists.map((rooms) => rooms.map(({ id }) => id)));
});

test.each([false, true])("a provisional room is forgotten, where leaving first is %s", async (leavesFirst) => {
  const { bob, roomId } = await sharedRoom(homeserver);
  const other = await create(bob);
  const { client, finish } = await duringFirstSync(bob.session);
  if (leavesFirst) await leave(client.room(roomId));
  await forget(client.room(roomId));
  const lists = collect(client.rooms$);
  await finish();
  await until(client.room(roomId).summary$, (summary) => !summary);
  await client.syncOnce();
  expect(client.room(roomId).summary$.get()).toBeUndefined();
  expect(changes(lists.map((rooms) => rooms.map(({ id }) => id)))).toEqual([[other]]);
});

test("a provisional invite is dismissed once it is stored, and a slow catch-up does not bring it back", async () => {
  const { ada, bob, roomId } = await sharedRoom(homeserver);
  const spam = await create(bob, { invite: [ada.userId] });
  const { client, storage, finish } = await duringFirstSync(ada.session);
  await Promise.all([dismissInvite(client.room(spam)), finish()]);
  expect(client.rooms$.get()).toMatchObject([{ id: roomId }]);
  await client.stop();

  const next = await duringFirstSync(ada.session, { storage });
  await next.finish();
  expect(next.lists.flat().filter(({ id }) => id === spam)).toEqual([]);
});

test("loaded(rooms$) waits for an invite that the first screen lacks", async () => {
  const { ada, bob } = await sharedRoom(homeserver);
  await create(bob, { invite: [ada.userId] });
  for (let n = 0; n < 31; n++) await create(ada);
  const network = heldSync();
  network.before = (path) => path.includes("msc3575") && network.asked.length > 1 && failure(404, "M_UNRECOGNIZED");
  const { client, finish } = await duringFirstSync(ada.session, {}, network);
  expect(client.rooms$.get()).toHaveLength(20);
  const [whole] = await Promise.all([loaded(client.rooms$), finish()]);
  expect(whole).toHaveLength(33);
});

test("a timeline stays live while its history is fetched again, and says so if that fails", async () => {
  const { ada, bob, roomId, say } = await sharedRoom(homeserver);
  const old = Array.from({ length: 25 }, (_, n) => `message ${n}`);
  for (const body of old) await say(bob, body);
  const { client, network, finish } = await duringFirstSync(ada.session);
  const timeline = await timelineOf(client, roomId);
  await pageToEnd(timeline);
  const shown = collect(timeline.items$);
  const answer = deferred();
  network.before = (path) => path.endsWith("/messages") && answer.promise;
  await finish();
  await say(bob, "new");
  await expect.poll(() => bodies(timeline)).toEqual([...old, "new"]);
  await client.room(roomId).sendText("mine");
  expect(bodies(timeline)).toEqual([...old, "new", "mine"]);
  expectRowsToStay(keysIn(shown));

  answer.resolve(failure(403, "M_FORBIDDEN"));
  expect((await until(timeline.paging$, ({ error }) => error)).error).toMatchObject({ errcode: "M_FORBIDDEN" });
  network.before = () => undefined;
  await pageToEnd(timeline);
  expect(bodies(timeline)).toEqual([...old, "new", "mine"]);
});
