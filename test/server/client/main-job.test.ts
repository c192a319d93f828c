import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { loaded, loginWithPassword, MatrixError, memoryStorage } from "matrix-stores";
import { getContentAuthed, getTokenOwner, uploadContent } from "matrix-stores/api";
import { offline } from "matrix-stores/testing";
import { describe, expect, inject, test } from "vitest";
import {
  bodies,
  collect,
  live,
  liveClient,
  messagesOf,
  newClient,
  until,
  watch,
} from "../../support/clients/clients.js";
import { registerUser } from "../../support/bare-api/users.js";
import { historyOf, sharedRoom } from "../../support/bare-api/rooms.js";

describe.each([
  ["on", "synapse", true],
  ["off", "synapseWithoutStateAfter", false],
])("with msc4222 %s", (_name, server, hasStateAfter) => {
  const homeserver = inject(server);

  test("a user signs in, sees their rooms, hears and answers, and reloads offline", async () => {
    const { ada, bob, roomId, say } = await sharedRoom(homeserver, { name: "Lunch", topic: "Soup" });
    await say(bob, "before");
    const storage = memoryStorage();
    let sawStateAfter = false;
    const client = newClient({
      storage,
      async fetch(request) {
        const response = await fetch(request);
        sawStateAfter ||= (await response.clone().text()).includes("state_after");
        return response;
      },
    });
    await client.start();
    expect(client.session$.get()).toEqual({ status: "signed-out" });
    await client.signIn(await loginWithPassword({ homeserver, user: ada.name, password: ada.password }));
    await live(client);
    expect(sawStateAfter).toBe(hasStateAfter);
    expect(client.rooms$.get()).toMatchObject([
      { id: roomId, name: "Lunch", topic: "Soup", encryption: "off", notificationCount: 1 },
    ]);

    const room = client.room(roomId);
    const timeline = room.timeline();
    await watch(timeline.items$);
    await say(bob, "hello", { "m.mentions": { user_ids: [ada.userId] } });
    await expect.poll(() => room.summary$.get()).toMatchObject({ notificationCount: 2, highlightCount: 1 });
    const key = await room.sendText("hi Bob");
    expect(messagesOf(timeline).at(-1)).toMatchObject({ key, senderName: ada.name });
    await expect.poll(() => messagesOf(timeline).at(-1)).toMatchObject({ key, sendState: "confirmed" });
    expect(await historyOf(bob, roomId)).toEqual(["before", "hello", "hi Bob"]);
    await client.stop();

    const reloaded = newClient({ storage, fetch: offline });
    await reloaded.start();
    expect(reloaded.rooms$.get()).toEqual(client.rooms$.get());
    expect(await loaded(reloaded.room(roomId).timeline().items$)).toEqual(timeline.items$.get());
  });

  test("invite, join, rename, leave, knock and ban all show", async () => {
    const [ada, bob] = await Promise.all([registerUser(homeserver, "ada"), registerUser(homeserver, "bob")]);
    const client = await liveClient(ada.session);
    const errors = collect(client.errors$);
    const knockable = [{ type: "m.room.join_rules", content: { join_rule: "knock" } }];
    const { room_id: roomId } = await bob.api("POST", "/v3/createRoom", {
      invite: [ada.userId],
      initial_state: knockable,
    });
    const room = client.room(roomId);
    const shows = (summary) => expect.poll(() => room.summary$.get()).toMatchObject(summary);
    await shows({ membership: "invite", name: bob.name, inviter: bob.userId });
    await ada.api("POST", `/v3/rooms/${roomId}/join`);
    await shows({ membership: "join", name: bob.name, memberCount: 2 });
    await bob.api("PUT", `/v3/profile/${bob.userId}/displayname`, { displayname: "Robert" });
    await shows({ name: "Robert" });
    expect(await loaded(room.members$)).toEqual([
      { userId: ada.userId, name: ada.name, membership: "join", powerLevel: 0 },
      { userId: bob.userId, name: "Robert", membership: "join", powerLevel: 100 },
    ]);
    await ada.api("POST", `/v3/rooms/${roomId}/leave`);
    await shows({ membership: "leave" });
    expect(client.rooms$.get()).toEqual([]);
    await ada.api("POST", `/v3/knock/${roomId}`);
    await shows({ membership: "knock" });
    expect(client.rooms$.get()).toHaveLength(1);
    await bob.api("POST", `/v3/rooms/${roomId}/ban`, { user_id: ada.userId });
    await shows({ membership: "ban" });
    expect(errors).toEqual([]);
  });

  test("state that changed in a gap, typing and account data arrive", async () => {
    const { ada, bob, roomId, say } = await sharedRoom(homeserver);
    const client = await liveClient(ada.session);
    await client.stop();
    await ada.api("PUT", `/v3/rooms/${roomId}/state/m.room.name`, { name: "Renamed in the gap" });
    for (let n = 0; n < 25; n++) await say(bob, `${n}`);
    await ada.api("PUT", `/v3/user/${ada.userId}/account_data/org.example.setting`, { on: true });
    await client.start();
    await live(client);
    expect(client.rooms$.get()[0].name).toBe("Renamed in the gap");
    expect(await loaded(client.accountData$("org.example.setting"))).toEqual({ on: true });
    expect((await loaded(client.room(roomId).timeline().items$)).filter((item) => item.kind === "gap")).toHaveLength(1);
    await bob.api("PUT", `/v3/rooms/${roomId}/typing/${bob.userId}`, { typing: true, timeout: 30_000 });
    await expect.poll(() => client.room(roomId).typing$.get()).toEqual([bob.userId]);
  });

  test("a room of version 12 works, and its creator outranks everyone", async () => {
    const { ada, roomId } = await sharedRoom(homeserver, { room_version: "12" });
    const room = (await liveClient(ada.session)).room(roomId);
    expect(roomId).not.toContain(":");
    expect((await loaded(room.members$)).map((member) => member.powerLevel)).toEqual([Infinity, 0]);
  });

  test("nothing goes as plaintext to a room that was encrypted while we were away", async () => {
    const { ada, bob, roomId } = await sharedRoom(homeserver);
    const client = await liveClient(ada.session);
    await client.stop();
    await client.room(roomId).sendText("secret");
    await ada.api("PUT", `/v3/rooms/${roomId}/state/m.room.encryption`, { algorithm: "m.megolm.v1.aes-sha2" });
    await client.syncOnce();
    expect((await loaded(client.room(roomId).timeline().items$)).at(-1)).toMatchObject({
      sendState: "failed",
      error: { message: expect.stringContaining("matrix-stores/crypto") },
    });
    expect(await historyOf(bob, roomId)).toEqual([]);
  });

  test("syncOnce flushes the outbox and confirms it", async () => {
    const { ada, bob, roomId } = await sharedRoom(homeserver);
    const client = newClient();
    await client.signIn(ada.session);
    await Promise.all(["one", "two", "three"].map((word) => client.room(roomId).sendText(word)));
    await client.syncOnce();
    expect(await historyOf(bob, roomId)).toEqual(["one", "two", "three"]);
    const timeline = client.room(roomId).timeline();
    await watch(timeline.items$);
    expect(messagesOf(timeline).map((item) => item.sendState)).toEqual(["confirmed", "confirmed", "confirmed"]);
  });

  test("a token that the server cannot read rebuilds the cache", async () => {
    const { ada, bob, roomId, say } = await sharedRoom(homeserver);
    let isCorrupt = false;
    const client = await liveClient(ada.session, {
      fetch(request) {
        const url = new URL(request.url);
        if (isCorrupt) url.searchParams.set("since", "nonsense");
        isCorrupt = false;
        return fetch(new Request(url, request));
      },
    });
    await client.stop();
    await say(bob, "still here");
    isCorrupt = true;
    const errors = collect(client.errors$);
    await client.syncOnce();
    const timeline = client.room(roomId).timeline();
    await watch(timeline.items$);
    expect(bodies(timeline)).toEqual(["still here"]);
    expect(errors).toMatchObject([{ message: expect.stringContaining("rebuilt") }]);
  });
});

const homeserver = inject("synapse");

test("signing out ends the session at the server and wipes the data", async () => {
  const { ada } = await sharedRoom(homeserver);
  const client = await liveClient(ada.session);
  await client.signOut();
  expect([client.session$.get(), client.sync$.get(), client.rooms$.get()]).toEqual([
    { status: "signed-out" },
    { status: "stopped" },
    [],
  ]);
  await expect(ada.api("GET", "/v3/account/whoami")).rejects.toThrow("M_UNKNOWN_TOKEN");
});

test("a session that is ended elsewhere is signed out here", async () => {
  const { ada } = await sharedRoom(homeserver);
  const client = await liveClient(ada.session);
  await ada.api("POST", "/v3/logout");
  await client.request(getTokenOwner()).catch(() => undefined);
  await until(client.session$, ({ status }) => status === "signed-out");
  expect(client.rooms$.get()).toEqual([]);
});

test("a wrong password is a MatrixError", async () => {
  const { name } = await registerUser(homeserver);
  const attempt = loginWithPassword({ homeserver, user: name, password: "wrong" });
  await expect(attempt).rejects.toBeInstanceOf(MatrixError);
  await expect(attempt).rejects.toMatchObject({ status: 403, errcode: "M_FORBIDDEN" });
});

test("binary bodies go up and come down", async () => {
  const client = await liveClient((await registerUser(homeserver)).session);
  const bytes = Uint8Array.from({ length: 256 }, (_, byte) => byte);
  const { content_uri } = await client.request(
    uploadContent({ body: bytes, filename: "a b&c.bin", contentType: "application/x-test" }),
  );
  const [serverName, mediaId] = content_uri.slice("mxc://".length).split("/");
  const blob = await client.request(getContentAuthed({ serverName, mediaId }));
  expect([blob.type, new Uint8Array(await blob.arrayBuffer())]).toEqual(["application/x-test", bytes]);
});

test("after stop(), a Node process has nothing left to wait for", async () => {
  const { ada, roomId } = await sharedRoom(homeserver);
  const program = `
    import "fake-indexeddb/auto";
    import { filter, firstValueFrom } from "rxjs";
    import { createClient, loaded } from "./src/index.ts";
    const client = createClient();
    await client.start();
    await client.signIn(JSON.parse(process.env.SESSION));
    await firstValueFrom(client.sync$.pipe(filter(({ status }) => status === "live")));
    await loaded(client.room(process.env.ROOM).members$);
    await client.room(process.env.ROOM).sendText("bye");
    await client.stop();
    console.log(process.getActiveResourcesInfo().filter((kind) => kind === "Timeout").length);`;
  const env = { ...process.env, SESSION: JSON.stringify(ada.session), ROOM: roomId };
  const { stdout } = await promisify(execFile)(
    process.execPath,
    ["--import", "tsx", "--input-type=module", "-e", program],
    { env },
  );
  expect(stdout).toBe("0\n");
});
