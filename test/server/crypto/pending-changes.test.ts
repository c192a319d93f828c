import {
  ban,
  createRoom,
  deleteDevices,
  enableEncryption,
  invite,
  joinRoom,
  kick,
  leave,
  loaded,
  memoryStorage,
  outbox$,
  sendAttachment,
  setInvitesBlocked,
  setRoomState,
} from "matrix-stores";
import { ban as banCall, kick as kickCall, setRoomStateWithKey, upgradeRoom as upgradeCall } from "matrix-stores/api";
import { encryption, exportKeyFile, importKeyFile, recover, setUpRecovery } from "matrix-stores/crypto";
import { failure, offline } from "matrix-stores/testing";
import { describe, expect, inject, test } from "vitest";
import { newClient, until } from "../../support/clients/clients.js";
import { deferred } from "../../support/clients/deferred.js";
import {
  encryptedRoom,
  newDevice,
  reads,
  sealedEvents,
  sessionsOf,
  timelineOf,
} from "../../support/clients/encrypted.js";
import { historyOf, sharedRoom } from "../../support/bare-api/rooms.js";
import { slowSync } from "../../support/clients/slow-sync.js";
import { registerUser } from "../../support/bare-api/users.js";

const homeserver = inject("synapse");
const ENCRYPTION = { algorithm: "m.megolm.v1.aes-sha2" };

const isWaiting = (room) => until(outbox$(room), ([entry]) => entry?.error?.name === "SendWaitingError");
const isFlushed = async (room) => {
  await loaded(outbox$(room));
  await until(outbox$(room), (entries) => entries.length === 0);
};
const asks = (network, pattern: RegExp) => expect.poll(() => network.asked.join("\n")).toMatch(pattern);

async function plainRoom(server = homeserver) {
  const shared = await sharedRoom(server);
  const [network, storage] = [slowSync(), memoryStorage()];
  const client = await newDevice(shared.ada, { fetch: network.fetch, storage });
  const goesEncrypted = async (room) => {
    network.release();
    await expect.poll(() => sealedEvents(shared.ada, room.id)).toHaveLength(1);
    expect(await historyOf(shared.ada, room.id)).toEqual([]);
  };
  return { ...shared, network, storage, client, room: client.room(shared.roomId), goesEncrypted };
}

describe("while sync is held back", () => {
  test("no plaintext follows enableEncryption, and the send says what it waits for", async () => {
    const { network, room, goesEncrypted } = await plainRoom();
    network.hold();
    await enableEncryption(room);
    await room.sendText("secret");
    await isWaiting(room);
    await goesEncrypted(room);
  });

  test("no plaintext follows an enableEncryption that is not awaited", async () => {
    const { network, room, goesEncrypted } = await plainRoom();
    network.hold();
    const enabling = enableEncryption(room);
    await room.sendText("secret");
    await asks(network, /PUT .*m\.room\.encryption/);
    await goesEncrypted(room);
    await enabling;
  });

  test("no plaintext follows an enableEncryption that finds it done by someone else", async () => {
    const { ada, roomId, network, room, goesEncrypted } = await plainRoom();
    network.hold();
    await ada.api("PUT", `/v3/rooms/${roomId}/state/m.room.encryption`, ENCRYPTION);
    const enabling = enableEncryption(room);
    await room.sendText("secret");
    await isWaiting(room);
    await goesEncrypted(room);
    await enabling;
  });

  test("a raw call in another tab binds the leading one, and files too", async () => {
    const { roomId, network, storage, room, goesEncrypted } = await plainRoom();
    const tab = newClient({ storage, encryption: encryption() });
    network.hold();
    await tab.request(setRoomStateWithKey({ roomId, eventType: "m.room.encryption", stateKey: "", body: ENCRYPTION }));
    const uploads: string[] = [];
    network.change = (request) =>
      request.url.includes("/upload/") && request.text().then((body) => (uploads.push(body), Response.json({})));
    await sendAttachment(room, new File(["secret bytes"], "plans.txt"));
    await isWaiting(room);
    await goesEncrypted(room);
    expect(uploads).toEqual([expect.not.stringContaining("secret")]);
  });

  test("a change whose answer was lost binds the next start, though that sync is from before it", async () => {
    const { ada, roomId, network, storage, client, room, goesEncrypted } = await plainRoom();
    const sent = deferred<Request>();
    network.change = (request) => request.method === "PUT" && (sent.resolve(request.clone()), new Promise(() => {}));
    const enabling = enableEncryption(room).catch((error) => error);
    await sent.promise;
    await client.stop();
    expect(await enabling).toMatchObject({ name: "AbortError" });

    const next = newClient({ storage, encryption: encryption() });
    await next.start();
    await next.room(roomId).sendText("secret");
    await isWaiting(next.room(roomId));
    await ada.api("PUT", `/v3/rooms/${roomId}/state/m.room.encryption`, ENCRYPTION);
    await goesEncrypted(room);
  });

  test.each(["synapse", "synapseWithoutStateAfter"] as const)(
    "a room that sync shows before its encryption gets no plaintext, on %s",
    async (server) => {
      const { network, client, goesEncrypted } = await plainRoom(inject(server));
      // Whether Synapse shows a half-made room is a matter of timing, so its first showing is cut back to that.
      const answered = deferred<void>();
      const late = [];
      network.change = (request) => {
        if (request.url.endsWith("/createRoom")) return fetch(request).finally(() => answered.promise);
        if (!request.url.includes("/sync?")) return undefined;
        return fetch(request).then(async (response) => {
          const body = await response.json();
          const [made] = Object.values(body.rooms?.join ?? {});
          for (const part of Object.values(made ?? {}).filter((part) => part.events)) {
            late.push(...part.events.filter(({ type }) => type === "m.room.encryption"));
            part.events = part.events.filter(({ type }) => type !== "m.room.encryption");
          }
          return Response.json(body);
        });
      };
      // The poll that is open was sent before this could change its answer.
      await client.syncOnce();
      const creating = createRoom(client, { encrypted: true });
      // The answer that loses its encryption may change nothing in the list.
      await expect.poll(() => late.length).toBeGreaterThan(0);
      const [{ id }] = await until(client.rooms$, (rooms) => rooms.length === 2);
      const room = client.room(id);
      await room.sendText("secret");
      answered.resolve();
      await isWaiting(room);
      network.change = undefined;
      await setRoomState(room, "m.room.encryption", { ...ENCRYPTION, rotation_period_msgs: 99 });
      await creating;
      await goesEncrypted(room);
    },
  );

  test("the successor of an encrypted room gets no plaintext", async () => {
    const { network, client, room, goesEncrypted } = await plainRoom();
    await enableEncryption(room);
    network.hold();
    const answer = await client.request(upgradeCall({ roomId: room.id, body: { new_version: "12" } }));
    const successor = client.room(answer.replacement_room);
    await successor.sendText("secret");
    expect((await isWaiting(successor))[0].error.message).toMatch(/confirm a change/);
    await goesEncrypted(successor);
  });

  test("a change that the server refuses holds nothing up", async () => {
    const { bob, roomId } = await sharedRoom(homeserver);
    const network = slowSync();
    const room = (await newDevice(bob, { fetch: network.fetch })).room(roomId);
    network.hold();
    await expect(enableEncryption(room)).rejects.toMatchObject({ errcode: "M_FORBIDDEN" });
    await room.sendText("still plain");
    await expect.poll(() => historyOf(bob, roomId)).toEqual(["still plain"]);
  });

  test.each([
    ["kick", ({ room }, userId) => kick(room, userId)],
    ["a raw ban", ({ client, room }, user_id) => client.request(banCall({ roomId: room.id, body: { user_id } }))],
    [
      "a raw member event",
      ({ client, room }, stateKey) =>
        client.request(
          setRoomStateWithKey({ roomId: room.id, eventType: "m.room.member", stateKey, body: { membership: "leave" } }),
        ),
    ],
  ])("someone removed by %s does not get the next key", async (_, remove) => {
    const network = slowSync();
    const { ada, bob, roomId } = await encryptedRoom(homeserver, { ada: { fetch: network.fetch } });
    await ada.room.sendText("before");
    await reads(bob.timeline, ["before"]);
    network.hold();
    await remove(ada, bob.userId);
    await ada.room.sendText("after");
    await isWaiting(ada.room);
    network.release();
    await isFlushed(ada.room);
    expect((await sessionsOf(ada, roomId)).size).toBe(2);
    await bob.client.syncOnce();
    const reader = await newDevice(await registerUser(homeserver, "reader"));
    expect(await importKeyFile(reader, await exportKeyFile(bob.client, "x"), "x")).toMatchObject({ total: 1 });
  });

  test("someone who is invited can read what is sent next", async () => {
    const network = slowSync();
    const { ada, roomId } = await encryptedRoom(homeserver, { ada: { fetch: network.fetch } });
    const cy = await registerUser(homeserver, "cy");
    const client = await newDevice(cy);
    await setRoomState(ada.room, "m.room.history_visibility", { history_visibility: "invited" });
    network.hold();
    await invite(ada.room, cy.userId);
    await ada.room.sendText("welcome");
    network.release();
    await isFlushed(ada.room);
    await joinRoom(client, roomId);
    await reads(await timelineOf(client, roomId), ["welcome"]);
  });

  test("a device that was deleted does not get the next key", async () => {
    const network = slowSync();
    const { ada, roomId } = await encryptedRoom(homeserver, { ada: { fetch: network.fetch } });
    const stolen = await newDevice(ada);
    await recover(stolen, await setUpRecovery(ada.client));
    await ada.client.syncOnce();
    await ada.room.sendText("before");
    await reads(await timelineOf(stolen, roomId), ["before"]);
    network.hold();
    await deleteDevices(ada.client, [stolen.session$.get().deviceId], { password: ada.password });
    await ada.room.sendText("after");
    await isWaiting(ada.room);
    network.release();
    await isFlushed(ada.room);
    expect((await sessionsOf(ada, roomId)).size).toBe(2);
  });

  test("a send after a rejoin waits for it, and does not fail", async () => {
    const { bob, roomId } = await sharedRoom(homeserver);
    const network = slowSync();
    const client = await newDevice(bob, { fetch: network.fetch });
    await leave(client.room(roomId));
    network.hold();
    const joining = joinRoom(client, roomId);
    await client.room(roomId).sendText("back");
    await asks(network, /POST .*\/join\//);
    network.release();
    await joining;
    await expect.poll(() => historyOf(bob, roomId)).toEqual(["back"]);
  });
});

test("a kick that lands while a key is being shared keeps the message from that user", async () => {
  const network = slowSync();
  const { ada, bob, roomId } = await encryptedRoom(homeserver, { ada: { fetch: network.fetch } });
  const [sharing, kicked] = [deferred<void>(), deferred<void>()];
  network.change = (request) =>
    request.url.includes("/sendToDevice/") && (sharing.resolve(), kicked.promise.then(() => fetch(request)));
  await ada.room.sendText("secret");
  await sharing.promise;
  await kick(ada.room, bob.userId);
  kicked.resolve();
  await isFlushed(ada.room);
  await bob.api("POST", `/v3/join/${roomId}`);
  await bob.client.syncOnce();
  await reads(bob.timeline, [expect.stringMatching(/^\(/)]);
});

test("a change that someone else overtakes holds nothing up for good", async () => {
  const network = slowSync();
  const { ada, bob, roomId } = await encryptedRoom(homeserver, { ada: { fetch: network.fetch } });
  network.hold();
  network.change = (request) =>
    request.url.endsWith("/kick") && fetch(request).finally(() => bob.api("POST", `/v3/join/${roomId}`));
  await ada.client.request(kickCall({ roomId, body: { user_id: bob.userId } }));
  await ada.room.sendText("hello again");
  network.release();
  await reads(bob.timeline, ["hello again"]);
});

test("a change that never reached the server holds nothing up for good, and syncOnce waits for it", async () => {
  const { ada, roomId, network, client, room } = await plainRoom();
  network.change = (request) => request.method === "PUT" && request.url.includes("/state/") && offline();
  await expect(enableEncryption(room)).rejects.toMatchObject({ name: "ConnectionError" });
  await room.sendText("plain after all");
  await client.syncOnce();
  expect(await historyOf(ada, roomId)).toEqual(["plain after all"]);
});

test.each(["banned", "blocking invites", "rate limited"])("no keys go to someone who is %s", async (why) => {
  const network = slowSync();
  const { ada, bob } = await encryptedRoom(homeserver, { ada: { fetch: network.fetch } });
  await ada.room.sendText("history");
  await reads(bob.timeline, ["history"]);
  const cy = await registerUser(homeserver, "cy");
  const client = await newDevice(cy);
  if (why === "banned") await ban(ada.room, cy.userId);
  if (why === "blocking invites") await setInvitesBlocked(client, true);
  if (why === "rate limited")
    network.change = ({ url }) => url.endsWith("/invite") && failure(429, "M_LIMIT_EXCEEDED", { retry_after_ms: 1e6 });
  network.asked.length = 0;
  await expect(invite(ada.room, cy.userId)).rejects.toMatchObject({ errcode: expect.any(String) });
  expect(network.asked.filter((line) => /sendToDevice|\/media\//.test(line))).toEqual([]);
});
