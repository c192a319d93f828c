import { loaded, memoryStorage, outbox$ } from "matrix-stores";
import { expect, inject, onTestFinished, test } from "vitest";
import { liveClient, messagesOf, newClient, pageToEnd, until, watch } from "../../support/clients/clients.js";
import { seeded, startFaultyProxy } from "../../support/servers/faulty-proxy.js";
import { historyOf, sharedRoom } from "../../support/bare-api/rooms.js";

test("through dropped requests and answers, and restarts, 200 queued messages arrive once each, in order", async () => {
  const { ada, bob, roomId } = await sharedRoom(inject("synapse"));
  const [network, lifetime] = [seeded(1), seeded(2)];
  const proxy = await startFaultyProxy(
    ada.session.homeserver,
    () => (["drop-request", "drop-answer"] as const)[Math.floor(network() * 12)],
  );
  onTestFinished(proxy.stop);
  const storage = memoryStorage();
  let client = await liveClient({ ...ada.session, homeserver: proxy.url }, { storage });
  const expected = Array.from({ length: 200 }, (_, n) => `message ${n}`);
  const keys = await Promise.all(expected.map((body) => client.room(roomId).sendText(body)));

  let restarts = 0;
  for (let left = 200; left > 0; restarts++) {
    const outbox = outbox$(client.room(roomId));
    left = Math.max(0, (await loaded(outbox)).length - Math.ceil(lifetime() * 25));
    // Most restarts fall between a request and its answer.
    await until(
      outbox,
      (unsent) => unsent.length === 0 || (unsent.length <= left && unsent[0].sendState === "sending"),
    );
    await new Promise(setImmediate);
    await client.stop();
    client = newClient({ storage });
    await client.start();
  }

  expect(await historyOf(bob, roomId)).toEqual(expected);
  expect(restarts).toBeGreaterThan(5);
  expect(proxy.faults.filter((fault) => fault === "drop-answer").length).toBeGreaterThan(10);
  const timeline = client.room(roomId).timeline();
  await watch(timeline.items$);
  await expect
    .poll(() => pageToEnd(timeline).then(() => messagesOf(timeline).map((item) => `${item.key} ${item.sendState}`)))
    .toEqual(keys.map((key) => `${key} confirmed`));
}, 180_000);
