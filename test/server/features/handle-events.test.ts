import { ignoreUser, joinRoom, memoryStorage } from "matrix-stores";
import { encryption } from "matrix-stores/crypto";
import { failure } from "matrix-stores/testing";
import { expect, inject, test, vi, onTestFinished } from "vitest";
import { createRoomWith, heardBy, say as sayIn } from "../../support/bare-api/conversation.js";
import { sharedRoom } from "../../support/bare-api/rooms.js";
import { collect, live, liveClient, newClient, until } from "../../support/clients/clients.js";
import { deferred } from "../../support/clients/deferred.js";
import { encryptedRoom, keyHolder, meddler, reads } from "../../support/clients/encrypted.js";
import { handling } from "../../support/clients/handling.js";
import { duringFirstSync } from "../../support/clients/head-start.js";

const numbered = (count: number) => Array.from({ length: count }, (_, n) => `m${n}`);

/** Bob's bot has used its name and is now off. `restart` brings it back, and has it sync before the handler runs. */
async function stoppedBot() {
  const shared = await sharedRoom(inject("synapse"));
  const { ada, bob, say } = shared;
  const [storage, network] = [memoryStorage(), meddler()];
  await say(ada, "history");
  const first = await liveClient(bob.session, { storage });
  const bot = handling(first);
  await say(ada, "handled");
  await bot.hears(["handled"]);
  await first.stop();
  await bot.ended;
  const restart = async () => {
    const client = newClient({ storage, fetch: network.fetch });
    const errors = collect(client.errors$);
    await client.start();
    await live(client);
    return { client, errors, ...handling(client) };
  };
  const sayAll = async (bodies: string[]) => {
    for (const body of bodies) await say(ada, body);
  };
  const dropCache = () =>
    storage.connect("default").transact("write", async (tx) => {
      for (const table of ["sync", "summaries", "rooms", "state", "chunks"]) tx.clear(table);
    });
  return { ...shared, network, restart, sayAll, dropCache };
}

test("a gap of several pages is handled in order, with state events and redactions", async () => {
  const { ada, roomId, say, sayAll, restart } = await stoppedBot();
  const regret = await say(ada, "regret");
  await ada.api("PUT", `/v3/rooms/${roomId}/redact/${regret}/1`);
  await ada.api("PUT", `/v3/rooms/${roomId}/state/m.room.topic`, { topic: "Lunch" });
  await sayAll(numbered(55));
  const bot = await restart();
  await say(ada, "live");
  await bot.hears(["m.room.message", "m.room.redaction", "m.room.topic", ...numbered(55), "live"]);
  expect(bot.errors).toEqual([]);
});

test("a bot accepts an invite and answers, and is not given what was said before it joined", async () => {
  const { ada, bob } = await sharedRoom(inject("synapse"));
  const client = await liveClient(bob.session);
  const roomId = await createRoomWith(ada, []);
  await sayIn(ada, roomId, "ping");
  const bot = handling(client, async ({ roomId, event }) => {
    if (event.content.membership === "invite") await joinRoom(client, roomId);
    if (event.content.body === "ping") await client.room(roomId).sendText("pong");
  });
  await ada.api("POST", `/v3/rooms/${roomId}/invite`, { user_id: bob.userId });
  await bot.hears(["invite", "join"]);
  await sayIn(ada, roomId, "ping");
  await bot.hears(["invite", "join", "ping", "pong"], roomId);
  expect(await heardBy(ada, roomId)).toEqual(["ping", "ping", "pong"]);
});

test.each(["kept", "dropped"])("with the cache %s, a leave and a join in a gap bound what is new", async (cache) => {
  const { ada, bob, roomId, say, sayAll, restart, dropCache } = await stoppedBot();
  const later = await createRoomWith(ada, [], { preset: "public_chat" });
  await sayIn(ada, later, "before");
  await bob.api("POST", `/v3/join/${later}`);
  await sayIn(ada, later, "after");
  await say(ada, "stay");
  await bob.api("POST", `/v3/rooms/${roomId}/leave`);
  await say(ada, "absent");
  await bob.api("POST", `/v3/join/${roomId}`);
  await sayAll(numbered(21));
  if (cache === "dropped") await dropCache();
  const bot = await restart();
  await bot.hears(["stay", "leave", "join", ...numbered(21)], roomId);
  await bot.hears(["join", "after"], later);
  expect(bot.errors).toEqual([]);
});

test("when the server rejects every old token, the position is found by its event", async () => {
  const { network, sayAll, restart } = await stoppedBot();
  await sayAll(numbered(22));
  let old: string | null | undefined;
  network.change = ({ url }) => {
    const query = new URL(url).searchParams;
    if (url.includes("/v3/sync")) old ??= query.get("since");
    return ["since", "from", "to"].some((name) => old && query.get(name) === old) && failure(400, "M_UNKNOWN");
  };
  const bot = await restart();
  await bot.hears(numbered(22));
  expect(bot.errors.map(({ message }) => message)).toEqual([expect.stringContaining("rejected our sync token")]);
});

test("after a ban, the bot gets what sync brought, and is told that the gap is lost", async () => {
  const { ada, bob, roomId, sayAll, restart } = await stoppedBot();
  await sayAll(numbered(21));
  await ada.api("POST", `/v3/rooms/${roomId}/ban`, { user_id: bob.userId });
  const bot = await restart();
  await bot.hears([...numbered(21).slice(2), "ban"]);
  expect(bot.errors.map(({ message }) => message)).toEqual([expect.stringContaining("may miss events")]);
});

test.each([0, 3600_000, -3600_000])(
  "a new name on a first sync starts at the call, with our clock %i ms out",
  async (skew) => {
    const { ada, bob, say } = await sharedRoom(inject("synapse"));
    const now = Date.now;
    const clock = vi.spyOn(Date, "now").mockImplementation(() => now() + skew);
    onTestFinished(() => clock.mockRestore());
    await say(ada, "history");
    const client = newClient();
    await client.signIn(bob.session);
    // A clock that is out is measured to within a round trip, so these keep the history further off than that.
    const since = now();
    await expect.poll(() => now() - since).toBeGreaterThan(skew ? 1000 : 0);
    const bot = handling(client);
    const sent = numbered(skew > 0 ? 21 : 1);
    for (const body of sent) await say(ada, body);
    await client.start();
    await bot.hears(sent);
  },
);

test("a new name on a client that is behind is given neither the messages nor the invites from before", async () => {
  const { ada, bob, roomId, say } = await sharedRoom(inject("synapse"));
  const client = await liveClient(bob.session);
  await client.stop();
  const invite = () => createRoomWith(ada, [], { invite: [bob.userId] });
  await invite();
  await say(ada, "history");
  const bot = handling(client);
  const invited = await invite();
  await say(ada, "new");
  await client.start();
  await bot.hears(["new"], roomId);
  await bot.hears(["invite"], invited);
  await say(ada, "last");
  await bot.hears(["new", "last"], roomId);
  expect(bot.handled).toHaveLength(3);
});

test("nothing is handled from a provisional room, and nothing that it showed is missed", async () => {
  const { ada, bob, say } = await sharedRoom(inject("synapse"));
  const { client, finish } = await duringFirstSync(bob.session);
  await say(ada, "history");
  const bot = handling(client);
  await say(ada, "early");
  await until(client.rooms$, ([room]) => room.preview?.body === "early");
  expect(bot.words()).toEqual([]);
  await finish();
  await bot.hears(["early"]);
});

test("an ignored user's messages are left out, also those that were waiting", async () => {
  const { ada, bob, say } = await sharedRoom(inject("synapse"));
  const client = await liveClient(bob.session);
  const [events, gate] = [collect(client.events$), deferred<void>()];
  const bot = handling(client, () => gate.promise);
  await say(bob, "first");
  await say(ada, "spam");
  await expect.poll(() => events.length).toBe(2);
  await ignoreUser(client, ada.userId);
  await say(bob, "last");
  gate.resolve();
  await bot.hears(["first", "last"]);
});

test("encrypted events are decrypted: live, with a late key, and from a gap", async () => {
  const [storage, keys] = [memoryStorage(), keyHolder()];
  const { ada, bob } = await encryptedRoom(inject("synapse"), { bob: { storage, fetch: keys.fetch } });
  const bot = handling(bob.client);
  keys.isHolding = true;
  await ada.room.sendText("late");
  await reads(bob.timeline, ["(no-key)"]);
  keys.isHolding = false;
  await ada.room.sendText("live");
  await bot.hears(["late", "live"]);
  await bob.client.stop();

  for (const body of numbered(23)) await ada.room.sendText(body);
  await ada.client.syncOnce();
  const client = newClient({ storage, encryption: encryption() });
  const restarted = handling(client);
  await client.start();
  await restarted.hears(numbered(23));
  expect(restarted.handled.every(({ event }) => event.encryption?.trust)).toBe(true);
});

test("keys that never come hold a room up once, and no other room at all", async () => {
  const keys = keyHolder();
  const { ada, bob, roomId, say } = await encryptedRoom(inject("synapse"), { bob: { fetch: keys.fetch } });
  const other = await createRoomWith(bob, []);
  await until(bob.client.rooms$, (rooms) => rooms.length === 2);
  await bob.client.syncOnce();
  const bot = handling(bob.client);
  keys.isHolding = true;
  for (const body of numbered(3)) await ada.room.sendText(body);
  await reads(bob.timeline, ["(no-key)", "(no-key)", "(no-key)"]);
  const began = Date.now();
  await say(ada, "plain");
  await sayIn(bob, other, "elsewhere");
  await bot.hears(["elsewhere"]);
  await bot.hears(["(no-key)", "(no-key)", "(no-key)", "plain"], roomId);
  expect(Date.now() - began).toBeLessThan(25_000);
});
