import fc from "fast-check";
import { createClient, handleEvents, memoryStorage, StorageError } from "matrix-stores";
import { afterEach, expect, test, vi } from "vitest";
import { CACHE_TABLES } from "../../../../src/storage/storage.js";
import { session } from "../../../support/clients/clients.js";
import { spyOnStorage } from "../../../support/storage/storage-spy.js";
import { storedIn } from "../../../support/storage/stored.js";
import { streamServer } from "./stream-server.js";

afterEach(() => void vi.useRealTimers());

const ROOMS = ["!a:example.org", "!b:example.org", "!c:example.org"];
const room = fc.constantFrom(...ROOMS);
const step = fc.oneof(
  { weight: 5, arbitrary: fc.tuple(fc.constant("say"), room, fc.integer({ min: 1, max: 9 })) },
  { weight: 2, arbitrary: fc.tuple(fc.constant("joinOrLeave"), room) },
  { weight: 4, arbitrary: fc.tuple(fc.constant("sync")) },
  { weight: 3, arbitrary: fc.tuple(fc.constant("handle")) },
  { weight: 3, arbitrary: fc.tuple(fc.constant("killAfter"), fc.nat(90)) },
  fc.tuple(fc.constantFrom("restart", "evict", "dropCache", "forgetTokens")),
);

test("whatever befalls it, a handler gets each new event, in order, and nothing else", async () => {
  vi.useFakeTimers({ toFake: ["Date"] });
  await fc.assert(fc.asyncProperty(fc.array(step, { minLength: 15, maxLength: 45 }), play), {
    seed: 1,
    numRuns: 30,
    endOnFailure: true,
  });
}, 120_000);

async function play(steps) {
  const [server, storage] = [streamServer(), memoryStorage()];
  const lists = () => new Map(ROOMS.map((roomId) => [roomId, [] as string[]]));
  const [expected, handled] = [lists(), lists()];
  const later = () => vi.setSystemTime(Date.now() + 3600_000);
  let [kills, rebuilds] = [0, 0];

  /** A process whose storage fails for good after `life` more operations, as if it were killed there. */
  const launch = () => {
    const it = { life: Infinity, isFull: false, ended: undefined as Promise<void> | undefined };
    const disk = spyOnStorage(storage, (operation) => {
      if (--it.life < 0) throw new Error("Killed.");
      if (it.isFull && operation === "put") throw ((it.isFull = false), new StorageError("Full.", "full"));
    });
    return Object.assign(it, { client: createClient({ storage: disk, fetch: server.fetch, headStart: false }) });
  };
  let bot = launch();
  const handle = () =>
    (bot.ended ??= handleEvents(bot.client, { name: "bot" }, ({ roomId, event }) => {
      handled.get(roomId).push(event.event_id);
    }).catch((error) => expect(error.message).toBe("Killed.")));
  const sync = async () => {
    await bot.client.start();
    await bot.client.syncOnce();
  };
  const restart = async () => {
    await bot.client.stop();
    await bot.ended;
    bot = launch();
  };
  /** A first sync lists no room that has been left, so what it had yet to bring of one is lost. */
  const rebuild = async (how: () => unknown) => {
    await restart();
    for (const roomId of ROOMS) if (!server.isJoined(roomId)) actions.joinOrLeave(roomId);
    await how();
    rebuilds++;
    await sync();
  };
  const actions = {
    say(roomId, count) {
      for (let n = 0; n < count; n++) {
        const { event_id } = server.say(roomId);
        if (server.isJoined(roomId)) expected.get(roomId).push(event_id);
      }
    },
    joinOrLeave: (roomId) => void expected.get(roomId).push(server.toggleMembership(roomId).event_id),
    sync,
    restart,
    handle: () => void handle(),
    async killAfter(operations) {
      await bot.client.start();
      bot.life = operations;
      kills++;
      void handle();
      const isSynced = bot.client.syncOnce().catch(() => undefined);
      for (let turn = 0; turn < 20 && bot.life >= 0; turn++) await new Promise(setImmediate);
      await restart();
      await isSynced;
    },
    async evict() {
      bot.isFull = true;
      await sync();
    },
    dropCache: () =>
      rebuild(() => storage.connect("default").transact("write", async (tx) => CACHE_TABLES.forEach(tx.clear))),
    forgetTokens: () => rebuild(server.forgetTokens),
  };

  for (const roomId of ROOMS.slice(1)) server.toggleMembership(roomId);
  for (const roomId of ROOMS) server.say(roomId);
  later();
  await bot.client.signIn(session);
  void handle();
  await sync();
  try {
    for (const [action, ...given] of steps) {
      later();
      await actions[action](...given);
    }
    void handle();
    await sync();
    const backlog = async () => (await storedIn(storage, "encryption")).filter((record) => record.roomId);
    await vi.waitFor(async () => expect(await backlog()).toEqual([]), { interval: 2, timeout: 30_000 });
  } finally {
    await restart();
  }
  for (const [roomId, ids] of handled) {
    expect([...new Set(ids)]).toEqual(expected.get(roomId));
    // Only the event that was under way comes again, unless the position had to be found by the clock.
    if (rebuilds === 0) expect(ids.length - new Set(ids).size).toBeLessThanOrEqual(kills);
  }
}
