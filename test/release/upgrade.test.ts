import "fake-indexeddb/auto";
import { randomUUID } from "node:crypto";
import { indexedDbStorage, loaded, loginWithPassword, outbox$ } from "matrix-stores";
import { encryption } from "matrix-stores/crypto";
import { offline } from "matrix-stores/testing";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { collect, eventsOf, newClient, pageToEnd, until } from "../support/clients/clients.js";
import { ENCRYPTED_ROOM, newDevice, readings, sessionsOf, timelineOf } from "../support/clients/encrypted.js";
import { RELEASED, sourceAt } from "../support/install/released.js";
import { serverEvents, sharedRoom } from "../support/bare-api/rooms.js";
import { startSynapse } from "../support/servers/synapse.js";
import { registerUser } from "../support/bare-api/users.js";

// The released code writes each account itself, faults and all, and today's code opens it.
const source = sourceAt(RELEASED[1]);
const released = { ...(await import(`${source}/index.ts`)), ...(await import(`${source}/crypto/index.ts`)) };
const synapse = await startSynapse();
afterAll(synapse.stop);

async function scene(options = {}) {
  const shared = await sharedRoom(synapse.url, options);
  const { ada, bob, roomId, say } = shared;
  const name = randomUUID();
  const old = released.createClient({ name, storage: released.indexedDbStorage(), encryption: released.encryption() });
  onTestFinished(() => old.stop());
  await old.signIn(await loginWithPassword({ homeserver: synapse.url, user: bob.name, password: bob.password }));
  await old.syncOnce();
  return {
    ...shared,
    old,
    act: (user, action, target?) => user.api("POST", `/v3/rooms/${roomId}/${action}`, { user_id: target?.userId }),
    async chat(count) {
      for (let n = 0; n < count; n++) await say(ada, `message ${n}`);
    },
    upgrade: (more = {}) => newClient({ name, storage: indexedDbStorage(), encryption: encryption(), ...more }),
  };
}

const idsIn = (timeline) => eventsOf(timeline).map((item) => item.eventId);

test.each([
  ["a ban", 3],
  ["a ban", 30],
  ["a declined invite", 3],
  ["a declined invite", 30],
])("what format 1 lost around %s, %i messages, shows after the upgrade", async (what, count) => {
  const { ada, bob, roomId, old, act, chat, upgrade } = await scene();
  const steps =
    what === "a ban"
      ? [() => act(ada, "ban", bob), () => chat(count), () => act(ada, "unban", bob)]
      : [() => act(bob, "leave"), () => chat(count), () => act(ada, "invite", bob), () => act(bob, "leave")];
  for (const step of [...steps, () => act(bob, "join"), () => chat(2)]) await step().then(old.syncOnce);
  const all = (await serverEvents(bob, roomId)).map((event) => event.event_id);
  const before = await timelineOf(old, roomId);
  await pageToEnd(before);
  expect(idsIn(before)).not.toEqual(all);

  const client = upgrade();
  const errors = collect(client.errors$);
  await client.syncOnce();
  const timeline = await timelineOf(client, roomId);
  await pageToEnd(timeline);
  expect(idsIn(timeline)).toEqual(all);
  expect(errors).toEqual([]);
});

test("stale members and surplus keys are mended, and the session, the keys and the outbox stay", async () => {
  const { ada, bob, roomId, old, act, chat, upgrade } = await scene(ENCRYPTED_ROOM());
  const [gone, come] = await Promise.all(["gone", "come"].map((name) => registerUser(synapse.url, name)));
  const comes = await newDevice(come);
  const stockOf = async (client) =>
    (await client.request({ method: "POST", path: "/_matrix/client/v3/keys/upload", body: {} })).one_time_key_counts
      .signed_curve25519;
  for (const user of [ada, gone]) {
    await act(user, "join");
    await newDevice(user);
    await old.room(roomId).sendText("before");
    await old.syncOnce();
  }
  expect(await stockOf(old)).toBeGreaterThan(100);
  await act(bob, "leave");
  await act(ada, "kick", gone);
  await act(come, "join");
  await act(bob, "join");
  await chat(25);
  await old.syncOnce();
  const joinedIn = (members) => members.filter((one) => one.membership === "join").map((one) => one.userId);
  expect(joinedIn(await released.loaded(old.room(roomId).members$))).toContain(gone.userId);
  await old.room(roomId).sendText("queued");
  const session = old.session$.get();
  const keysBefore = (await sessionsOf(ada, roomId)).size;

  const away = upgrade({ fetch: offline });
  await away.start();
  await until(away.sync$, ({ status }) => status === "offline");
  expect(away.session$.get()).toEqual(session);
  expect(readings(await timelineOf(away, roomId)).slice(0, 2)).toEqual(["before", "before"]);
  expect(await loaded(outbox$(away.room(roomId)))).toHaveLength(1);
  await away.stop();

  const client = upgrade();
  await client.start();
  const timeline = await timelineOf(comes, roomId);
  await expect.poll(() => readings(timeline)).toContain("queued");
  expect(joinedIn(await loaded(client.room(roomId).members$))).toEqual([ada.userId, bob.userId, come.userId]);
  expect((await sessionsOf(ada, roomId)).size).toBe(keysBefore + 1);
  await expect.poll(() => stockOf(client)).toBe(50);
});

test("a tab of the released version stops once a newer one opens the account", async () => {
  const { old, upgrade } = await scene();
  await old.start();
  await until(old.sync$, ({ status }) => status === "live");
  await upgrade().syncOnce();
  expect(old.sync$.get()).toMatchObject({ status: "stopped", error: { reason: "newer-format" } });
});
