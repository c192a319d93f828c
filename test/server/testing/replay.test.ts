import { loaded, loginWithPassword, memoryStorage } from "matrix-stores";
import { record, replay } from "matrix-stores/testing";
import { expect, inject, onTestFinished, test } from "vitest";
import { live, liveClient, messagesOf, newClient, pageToEnd, watch } from "../../support/clients/clients.js";
import { sharedRoom } from "../../support/bare-api/rooms.js";

test("a recording has no tokens, and stepping through it reproduces each state", async () => {
  const homeserver = inject("synapse");
  const { ada, bob, roomId, say } = await sharedRoom(homeserver);
  const storage = memoryStorage();
  const session = await loginWithPassword({ homeserver, user: ada.name, password: ada.password });
  await (await liveClient(session, { storage })).stop();
  for (let n = 0; n < 25; n++) await say(bob, `missed ${n}`);

  const recorder = record({ storage });
  const client = newClient(recorder.options);
  const storesOf = (of) => [of.session$, of.rooms$, of.room(roomId).timeline().items$, of.room(roomId).typing$];
  const moments = [];
  const remember = () =>
    moments.push({ steps: recorder.recording().steps.length, values: storesOf(client).map((store) => store.get()) });
  const room = client.room(roomId);
  await client.start();
  await live(client);
  await Promise.all(storesOf(client).map(watch));
  remember();
  await pageToEnd(room.timeline());
  await loaded(room.members$);
  remember();
  const key = await room.sendText("hello");
  await room.react(key, "👍");
  await bob.api("PUT", `/v3/rooms/${roomId}/typing/${bob.userId}`, { typing: true, timeout: 30_000 });
  await expect
    .poll(() => [room.typing$.get(), messagesOf(room.timeline()).at(-1)?.sendState])
    .toEqual([[bob.userId], "confirmed"]);
  await say(bob, "last");
  await expect.poll(() => client.rooms$.get()[0].preview?.body).toBe("last");
  remember();
  await client.stop();
  await room.sendText("unsent");
  await client.signOut();
  remember();

  const json = JSON.stringify(recorder.recording());
  for (const secret of [session.accessToken, session.refreshToken]) expect(json).not.toContain(secret);
  const player = await replay(JSON.parse(json));
  onTestFinished(player.client.stop);
  const stores = await Promise.all(storesOf(player.client).map(watch));
  let played = 0;
  for (const { steps, values } of moments) {
    played = await player.step(steps - played);
    expect(stores.map((store) => store.get())).toEqual(values);
  }
  expect(moments.map(({ values }) => values[2].length > 0)).toEqual([true, true, true, false]);
});
