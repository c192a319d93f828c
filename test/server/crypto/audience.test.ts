import { discardSend, invite, memoryStorage, outbox$ } from "matrix-stores";
import { acknowledgeIdentity, encryption, lookUpIdentity, resetEncryption } from "matrix-stores/crypto";
import { expect, inject, test } from "vitest";
import { newClient, until } from "../../support/clients/clients.js";
import { deferred } from "../../support/clients/deferred.js";
import { encryptedRoom, meddler, newDevice, reads, sessionsOf } from "../../support/clients/encrypted.js";
import { registerUser } from "../../support/bare-api/users.js";

const homeserver = inject("synapse");

test.each(["a gap", "a first sync"])(
  "the key changes after %s in which someone may have come and gone",
  async (what) => {
    const storage = memoryStorage();
    const { ada, bob, roomId, say } = await encryptedRoom(homeserver, { ada: { storage } });
    const cy = await registerUser(homeserver, "cy");
    await ada.room.sendText("before");
    await ada.client.syncOnce();
    await ada.client.stop();
    // Cy could have been given the key on joining. All that Ada will see is that Cy is knocking.
    await cy.api("POST", `/v3/join/${roomId}`);
    await cy.api("POST", `/v3/rooms/${roomId}/leave`);
    await ada.api("PUT", `/v3/rooms/${roomId}/state/m.room.join_rules`, { join_rule: "knock" });
    await cy.api("POST", `/v3/knock/${roomId}`);
    for (let count = 0; count < 21; count++) await say(bob, "filler");
    if (what === "a first sync") await storage.connect("default").transact("write", async (tx) => tx.clear("sync"));
    const next = newClient({ storage, encryption: encryption() });
    await next.room(roomId).sendText("after");
    await next.syncOnce();
    expect((await sessionsOf(ada, roomId)).size).toBe(2);
  },
);

test.each(["invite", "leave"])(
  "a send that overtakes the news of joining, while sync still says %s, reaches every member",
  async (membership) => {
    const { ada, bob, roomId } = await encryptedRoom(homeserver);
    const cy = await registerUser(homeserver, "cy");
    const network = meddler();
    const client = await newDevice(cy, { fetch: network.fetch });
    const room = client.room(roomId);
    const shows = (wanted) => until(room.summary$, (summary) => summary?.membership === wanted);
    await bob.api("POST", `/v3/rooms/${roomId}/leave`);
    await ada.api("POST", `/v3/rooms/${roomId}/invite`, { user_id: cy.userId });
    await shows("invite");
    if (membership === "leave") {
      await cy.api("POST", `/v3/join/${roomId}`);
      await shows("join");
      await cy.api("POST", `/v3/rooms/${roomId}/leave`);
      await shows("leave");
    }
    const refused = await room.sendText("too soon");
    await until(outbox$(room), ([entry]) => entry?.error?.errcode === "M_FORBIDDEN");
    await discardSend(room, refused);

    const released = deferred<void>();
    let isHeld = false;
    network.change = (request) => {
      if (request.url.includes("/rooms/")) released.resolve();
      if (!request.url.includes("/sync?")) return undefined;
      isHeld = true;
      return released.promise.then(() => fetch(request));
    };
    await cy.api("PUT", `/v3/user/${cy.userId}/account_data/org.example.nudge`, {});
    await expect.poll(() => isHeld).toBe(true);
    for (const user of [bob, cy]) await user.api("POST", `/v3/join/${roomId}`);
    await room.sendText("hello, all");
    for (const { timeline } of [ada, bob]) await reads(timeline, ["hello, all"]);
  },
);

test("no history goes to an invited user whose identity has changed, until that is acknowledged", async () => {
  const { ada, bob } = await encryptedRoom(homeserver);
  await ada.room.sendText("before");
  await reads(bob.timeline, ["before"]);
  const cy = await registerUser(homeserver, "cy");
  const client = await newDevice(cy);
  await lookUpIdentity(ada.client, cy.userId);
  await resetEncryption(client, { password: cy.password });
  await expect(invite(ada.room, cy.userId)).rejects.toMatchObject({ name: "IdentityChangedError" });
  await acknowledgeIdentity(ada.client, cy.userId);
  await invite(ada.room, cy.userId);
  await until(client.rooms$, (rooms) => rooms.length === 1);
});
