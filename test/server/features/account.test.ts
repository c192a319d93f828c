import {
  accountData$,
  appServiceSession,
  beginAddEmail,
  capabilities$,
  CapabilityError,
  createDevice,
  deleteDevices,
  deviceListChanges$,
  devices$,
  downloadMedia,
  fetchDevices,
  fetchProfile,
  fetchThirdPartyIds,
  fetchVersions,
  ignoredUsers$,
  ignoreUser,
  imagePacks$,
  invitesBlocked$,
  loaded,
  loginWithPassword,
  memoryStorage,
  presence$,
  profile$,
  recentEmoji$,
  recordEmoji,
  registerAppServiceUser,
  removeThirdPartyId,
  renameDevice,
  reportEvent,
  reportRoom,
  reportUser,
  sendSticker,
  sendToDevice,
  serverNoticeRoom$,
  serverNotices$,
  setAvatar,
  setDisplayName,
  setImagePackEnabled,
  setInvitesBlocked,
  setPackImage,
  setPresence,
  setProfileField,
  setUserLocked,
  thirdPartyIds$,
  toDeviceMessages$,
  unignoreUser,
  updateAccountData,
  versions$,
} from "matrix-stores";
import { createRoom, setRoomStateWithKey } from "matrix-stores/api";
import { afterAll, beforeAll, describe, expect, inject, test } from "vitest";
import { bodies, collect, live, liveClient, newClient, until, watch } from "../../support/clients/clients.js";
import { serverEvents, sharedRoom } from "../../support/bare-api/rooms.js";
import { startStrictSynapse, unique, type StrictSynapse } from "../../support/servers/strict-synapse.js";
import { registerUser } from "../../support/bare-api/users.js";

const homeserver = inject("synapse");

async function someone() {
  const user = await registerUser(homeserver);
  return { user, client: await liveClient(user.session) };
}

describe("people", () => {
  test("my profile shows each change as soon as it is made", async () => {
    const { user, client } = await someone();
    const mine$ = await watch(profile$(client, user.userId));
    await setDisplayName(client, "Ada");
    await setAvatar(client, new Blob(["picture"], { type: "image/png" }));
    await setProfileField(client, "m.tz", "Europe/London");
    await setProfileField(client, "org.example.job", { title: "Countess" });
    expect(mine$.get()).toMatchObject({
      displayName: "Ada",
      timeZone: "Europe/London",
      fields: { "org.example.job": { title: "Countess" } },
    });
    expect(await (await downloadMedia(client, mine$.get().avatarUrl)).text()).toBe("picture");
    await setProfileField(client, "org.example.job", undefined);
    await setAvatar(client, undefined);
    expect(mine$.get().fields).toEqual({ displayname: "Ada", "m.tz": "Europe/London" });
  });

  test("another's profile follows their renaming, and a stranger's is empty", async () => {
    const { ada, bob } = await sharedRoom(homeserver);
    const client = await liveClient(bob.session);
    const hers$ = await watch(profile$(client, ada.userId));
    expect(hers$.get().displayName).toBe(ada.name);
    await ada.api("PUT", `/v3/profile/${ada.userId}/displayname`, { displayname: "Countess" });
    await until(hers$, ({ displayName }) => displayName === "Countess");
    expect(await loaded(profile$(client, "@nobody:localhost"))).toEqual({ userId: "@nobody:localhost", fields: {} });
    expect(await fetchProfile(client, ada.userId)).toEqual(hers$.get());
  });

  test("presence reaches others, and outlasts the next sync", async () => {
    const { ada, bob } = await sharedRoom(homeserver);
    const hers = await liveClient(ada.session);
    const seen$ = await watch(presence$(await liveClient(bob.session), ada.userId));
    await until(seen$, ({ presence }) => presence === "online");
    await setPresence(hers, "unavailable", { statusMessage: "At lunch" });
    await hers.syncOnce();
    await until(seen$, ({ presence, statusMessage }) => presence === "unavailable" && statusMessage === "At lunch");
    expect(await loaded(presence$(hers, ada.userId))).toMatchObject({ presence: "unavailable" });
  });

  test("ignoring hides what was said, and keeps entries that we do not understand", async () => {
    const { ada, bob, roomId, say } = await sharedRoom(homeserver);
    const path = `/v3/user/${bob.userId}/account_data/m.ignored_user_list`;
    const before = { ignored_users: { "@old:localhost": { why: "spam" } }, extra: 1 };
    await bob.api("PUT", path, before);
    await say(ada, "psst");
    const client = await liveClient(bob.session);
    const timeline = client.room(roomId).timeline();
    const [ignored$] = await Promise.all([watch(ignoredUsers$(client)), watch(timeline.items$)]);
    expect(bodies(timeline)).toEqual(["psst"]);
    await ignoreUser(client, ada.userId);
    expect([ignored$.get(), bodies(timeline)]).toEqual([[ada.userId, "@old:localhost"], []]);
    await unignoreUser(client, ada.userId);
    expect(await bob.api("GET", path)).toEqual(before);
  });

  test("my devices follow sign-ins, renaming and sign-outs", async () => {
    const { user, client } = await someone();
    const list$ = await watch(devices$(client));
    const changes = collect(deviceListChanges$(client));
    const { deviceId } = await loginWithPassword({ homeserver, user: user.name, password: user.password });
    await until(list$, (list) => list.length === 2);
    expect(changes).toContainEqual({ changed: [user.userId], left: [] });
    await renameDevice(client, deviceId, "Phone");
    expect(list$.get()).toMatchObject([
      { id: user.session.deviceId, isCurrent: true },
      { id: deviceId, name: "Phone", isCurrent: false },
    ]);
    await deleteDevices(client, [deviceId], { password: user.password });
    await until(list$, (list) => list.length === 1);
    await expect(createDevice(client, "NEW")).rejects.toThrow("appServiceSession");
  });
});

describe("account data", () => {
  test("no update is lost between two tabs", async () => {
    const user = await registerUser(homeserver);
    const storage = memoryStorage();
    const tabs = [await liveClient(user.session, { storage }), newClient({ storage })];
    await tabs[1].start();
    await live(tabs[1]);
    const recent$ = await watch(recentEmoji$(tabs[0]));
    await Promise.all([..."🍰🍰🍵🍰🍵🍰"].map((emoji, index) => recordEmoji(tabs[index % 2], emoji)));
    await recordEmoji(tabs[0], "🍵");
    expect(recent$.get()).toEqual([
      { emoji: "🍵", total: 3 },
      { emoji: "🍰", total: 4 },
    ]);
  });

  test("a room's data is apart from the account's", async () => {
    const { ada, roomId } = await sharedRoom(homeserver);
    const client = await liveClient(ada.session);
    const room = client.room(roomId);
    const note$ = await watch(accountData$(room, "org.example.note"));
    await updateAccountData(room, "org.example.note", (note) => ({ ...note, text: "hi" }));
    expect([note$.get(), await loaded(accountData$(client, "org.example.note"))]).toEqual([{ text: "hi" }, undefined]);
  });

  test("packs come from the account, the room and its space, and an image goes out as a sticker", async () => {
    const { ada, roomId } = await sharedRoom(homeserver, { name: "Here" });
    const create = async (body: object) => (await ada.api<{ room_id: string }>("POST", "/v3/createRoom", body)).room_id;
    const [spaceId, otherId] = [
      await create({ name: "Space", creation_content: { type: "m.space" } }),
      await create({ name: "Other" }),
    ];
    await ada.api("PUT", `/v3/rooms/${roomId}/state/m.space.parent/${spaceId}`, {
      via: ["localhost"],
      canonical: true,
    });
    const client = await liveClient(ada.session);
    const room = client.room(roomId);
    const packs$ = await watch(imagePacks$(room));
    const url = "mxc://localhost/cat";
    for (const id of [spaceId, roomId, otherId]) await setPackImage(client.room(id), "cat", { url });
    await setImagePackEnabled(client, { roomId: otherId, stateKey: "" }, true);
    const offered = () => packs$.get().map(({ source, name }) => `${source} ${name}`);
    expect(offered()).toEqual(["account Other", "room Here", "space Space"]);

    await sendSticker(room, packs$.get()[0].images[0]);
    await client.syncOnce();
    expect((await serverEvents(ada, roomId)).at(-1)).toMatchObject({
      type: "m.sticker",
      content: { body: "cat", url, info: {} },
    });
    await setImagePackEnabled(client, packs$.get()[0], false);
    await setPackImage(room, "cat", undefined);
    expect(offered()).toEqual(["space Space"]);
  });
});

describe("safety", () => {
  test("blocked invites are refused until they are allowed again", async () => {
    const [{ ada, roomId }, { user, client }] = await Promise.all([sharedRoom(homeserver), someone()]);
    const invite = () => ada.api("POST", `/v3/rooms/${roomId}/invite`, { user_id: user.userId });
    const blocked$ = await watch(invitesBlocked$(client));
    await setInvitesBlocked(client, true);
    expect(blocked$.get()).toBe(true);
    await expect(invite()).rejects.toThrow("M_INVITE_BLOCKED");
    await setInvitesBlocked(client, false);
    expect(blocked$.get()).toBe(false);
    await invite();
    await until(client.rooms$, (rooms) => rooms[0]?.membership === "invite");
  });

  test("locking is refused where the server does not offer it", async () => {
    const { client } = await someone();
    await expect(setUserLocked(client, "@ada:localhost", true)).rejects.toBeInstanceOf(CapabilityError);
  });
});

describe("the server", () => {
  test("says what it can do", async () => {
    const { client } = await someone();
    expect(await loaded(capabilities$(client))).toMatchObject({
      changePassword: true,
      roomVersions: { stable: expect.arrayContaining(["1", "12"]) },
    });
    expect((await fetchVersions(client)).versions).toContain("v1.11");
    expect(await loaded(versions$(client))).toEqual(await fetchVersions(client));
  });

  test("carries messages to one device or to all", async () => {
    const [ada, bob] = await Promise.all([someone(), someone()]);
    const pings = collect(toDeviceMessages$(bob.client, "org.example.ping"));
    const { userId, deviceId } = bob.user.session;
    await sendToDevice(ada.client, "org.example.other", [{ userId, content: {} }]);
    await sendToDevice(ada.client, "org.example.ping", [{ userId, deviceId: "ELSEWHERE", content: { n: 0 } }]);
    await sendToDevice(ada.client, "org.example.ping", [{ userId, deviceId, content: { n: 1 } }]);
    await sendToDevice(ada.client, "org.example.ping", [{ userId, content: { n: 2 } }]);
    await expect.poll(() => pings).toMatchObject([1, 2].map((n) => ({ sender: ada.user.userId, content: { n } })));
  });
});

describe("on a server with mail, notices and a bridge", () => {
  let synapse: StrictSynapse;
  beforeAll(async () => void (synapse = await startStrictSynapse()));
  afterAll(() => synapse?.stop());

  async function member() {
    const login = await synapse.addUser();
    return { ...login, client: await liveClient(await loginWithPassword(login)) };
  }

  test("an email address is added once its link is followed, and is removed", async () => {
    const { client, password } = await member();
    const email = `${unique("ada")}@example.org`;
    const ids$ = await watch(thirdPartyIds$(client));
    const pending = await beginAddEmail(client, email);
    await expect(pending.complete({ password })).rejects.toMatchObject({ errcode: "M_THREEPID_AUTH_FAILED" });
    await pending.resend();
    expect([pending.needsCode, synapse.mailbox.linksTo(email).length]).toEqual([false, 2]);
    await fetch(synapse.mailbox.linksTo(email).at(-1)!);
    await pending.complete({ password });
    expect(ids$.get()).toMatchObject([{ medium: "email", address: email }]);
    await removeThirdPartyId(client, ids$.get()[0]);
    expect([ids$.get(), await fetchThirdPartyIds(client)]).toEqual([[], []]);
  });

  test("reports reach the administrator", async () => {
    const { client } = await member();
    const { user: other } = await synapse.addUser();
    const { room_id: roomId } = await client.request(createRoom({ body: {} }));
    const room = client.room(roomId);
    const { event_id: eventId } = await until(room.state$("m.room.create"), Boolean);
    await reportEvent(room, eventId, { reason: "rude" });
    expect(await synapse.admin("GET", "/v1/event_reports")).toMatchObject({
      event_reports: [{ event_id: eventId, reason: "rude" }],
    });
    await reportRoom(room);
    await reportUser(client, other, { reason: "spam" });
    await expect(reportRoom(client.room("!none:localhost"))).rejects.toMatchObject({ errcode: "M_NOT_FOUND" });
  });

  test("a server notice is in force while it is pinned", async () => {
    const { client, user } = await member();
    const notices$ = await watch(serverNotices$(client));
    const content = {
      msgtype: "m.server_notice",
      body: "Full",
      server_notice_type: "m.server_notice.usage_limit_reached",
      admin_contact: "mailto:root@example.org",
    };
    const { event_id: id } = await synapse.admin("POST", "/v1/send_server_notice", { user_id: user, content });
    const roomId = await until(serverNoticeRoom$(client), Boolean);
    expect(notices$.get()).toEqual([]);
    await synapse.admin("POST", `/v1/rooms/${roomId}/make_room_admin`, { user_id: user });
    const pin = (pinned: string[]) =>
      client.request(
        setRoomStateWithKey({ roomId, eventType: "m.room.pinned_events", stateKey: "", body: { pinned } }),
      );
    await pin([id, "$gone"]);
    expect(await until(notices$, (list) => list.length)).toEqual([
      { id, roomId, body: "Full", type: content.server_notice_type, adminContact: content.admin_contact },
    ]);
    await pin([]);
    await until(notices$, (list) => list.length === 0);
  });

  test("an application service creates and deletes its user's devices", async () => {
    const service = { homeserver: synapse.url, asToken: synapse.asToken };
    const userId = await registerAppServiceUser({ ...service, username: unique("bridge") });
    const client = newClient();
    await client.signIn(await appServiceSession({ ...service, userId }));
    await createDevice(client, "BRIDGE", { name: "Bridge" });
    expect(await fetchDevices(client)).toMatchObject([{ id: "BRIDGE", name: "Bridge" }]);
    await deleteDevices(client, ["BRIDGE"]);
    expect(await fetchDevices(client)).toEqual([]);
  });
});
