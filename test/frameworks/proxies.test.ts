import "fake-indexeddb/auto";
import { indexedDbStorage, loaded, outbox$ } from "matrix-stores";
import { describe, expect, test } from "vitest";
import { reactive, ref } from "vue";
import { joinedRoom, messagesOf, newClient, session } from "../support/clients/clients.js";
import { twoRooms } from "./scene.js";
import { state } from "./svelte/runes.svelte.js";

const holders: Record<string, <T>(value: T) => T> = {
  "ref()": (value) => ref(value).value,
  "reactive()": (value) => reactive({ value }).value,
  $state: (value) => state(value).value,
};

describe.each(Object.entries(holders))("in %s", (name, hold) => {
  test("handles and stores stay themselves", async () => {
    const { client, room, timeline } = await twoRooms();

    for (const handle of [client, room, timeline, client.rooms$]) expect(hold(handle) === handle).toBe(true);
    expect(await loaded(outbox$(hold(room)))).toEqual([]);
  });

  test("content can be stored and sent, and later changes to it are not", async () => {
    const { room, timeline, script } = await joinedRoom({ name: `content in ${name}`, storage: indexedDbStorage() });
    script.on(/\/send\//, () => ({ event_id: "$sent" }));
    const content = hold({ msgtype: "m.text", body: "hello", "m.mentions": { user_ids: [] as string[] } });

    const queued = hold(room).send("m.room.message", content);
    content["m.mentions"].user_ids.push("@late:example.org");
    await queued;

    const sent = { msgtype: "m.text", body: "hello", "m.mentions": { user_ids: [] } };
    expect((await script.nth(/\/send\//)).body).toEqual(sent);
    await expect.poll(() => hold(messagesOf(timeline))[0]?.content).toEqual(sent);
  });

  test("a session can be stored", async () => {
    const client = newClient({
      name,
      storage: indexedDbStorage(),
      fetch: () => Promise.reject(new TypeError("offline")),
    });

    await hold(client).signIn(hold({ ...session, oauth: { issuer: "https://example.org", clientId: "app" } }));

    expect(client.session$.get()).toMatchObject({ status: "signed-in", userId: session.userId });
  });
});
