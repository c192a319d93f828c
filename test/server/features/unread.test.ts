import { markRead, setMarkedUnread, setNotificationMode } from "matrix-stores";
import { expect, inject, test } from "vitest";
import { sharedRoom } from "../../support/bare-api/rooms.js";
import { registerUser } from "../../support/bare-api/users.js";
import { liveClient, until } from "../../support/clients/clients.js";
import { encryptedRoom, reads } from "../../support/clients/encrypted.js";
import { duringFirstSync } from "../../support/clients/head-start.js";

const homeserver = inject("synapse");
const turns = (room, hasUnread) => until(room.summary$, (summary) => summary?.hasUnread === hasUnread);

test("a muted room is unread with no notification, until it is read here or on another device, also in a head start", async () => {
  const { ada, bob, roomId, say } = await sharedRoom(homeserver);
  const client = await liveClient(bob.session);
  const room = client.room(roomId);
  await setNotificationMode(room, "mute");
  expect(room.summary$.get().hasUnread).toBe(false);
  const root = await say(ada, "one");
  expect(await turns(room, true)).toMatchObject({ notificationCount: 0 });
  await markRead(room, { private: true, moveMarker: false });
  await turns(room, false);
  await say(ada, "in a thread", { "m.relates_to": { rel_type: "m.thread", event_id: root } });
  await turns(room, true);
  await markRead(room, { thread: root });
  await turns(room, false);
  const last = await say(ada, "two");
  await turns(room, true);
  await bob.api("POST", `/v3/rooms/${roomId}/receipt/m.read/${encodeURIComponent(last)}`, {});
  await turns(room, false);
  await client.stop();

  const early = await duringFirstSync(bob.session);
  const provisional = early.client.room(roomId);
  expect(provisional.summary$.get()).toMatchObject({ isProvisional: true, hasUnread: false, preview: { body: "two" } });
  await say(ada, "three");
  expect(await turns(provisional, true)).toMatchObject({ isProvisional: true });
  await markRead(provisional, { moveMarker: false });
  expect(await turns(provisional, false)).toMatchObject({ isProvisional: true });
  await early.finish();
  await turns(provisional, false);
});

test("an encrypted room for mentions only is unread for a message, and not for what decrypts to none", async () => {
  const { ada, bob } = await encryptedRoom(homeserver);
  await setNotificationMode(bob.room, "mentions");
  await ada.room.sendText("secret");
  await reads(bob.timeline, ["secret"]);
  expect(bob.room.summary$.get()).toMatchObject({ hasUnread: true, notificationCount: 0 });
  await markRead(bob.room);
  await turns(bob.room, false);
  const whileSealed = turns(bob.room, true);
  await ada.room.send("org.example.ping", { n: 1 });
  await whileSealed;
  expect(await turns(bob.room, false)).toMatchObject({ preview: { body: "secret" } });
  expect(ada.room.summary$.get().hasUnread).toBe(false);
});

test("markRead clears a room whose receipt and marker are on a message that the server now withholds", async () => {
  const { ada, bob, roomId, say } = await sharedRoom(homeserver);
  const spammer = await registerUser(homeserver, "spammer");
  await spammer.api("POST", `/v3/join/${roomId}`);
  const root = await say(ada, "hello");
  await say(ada, "in a thread", { "m.relates_to": { rel_type: "m.thread", event_id: root } });
  const spam = await say(spammer, "spam");
  await bob.api("POST", `/v3/rooms/${roomId}/read_markers`, { "m.read": spam, "m.fully_read": spam });
  await bob.api("PUT", `/v3/user/${bob.userId}/account_data/m.ignored_user_list`, {
    ignored_users: { [spammer.userId]: {} },
  });
  const room = (await liveClient(bob.session)).room(roomId);
  await markRead(room, { upTo: root });
  await markRead(room);
  // Once sync shows this, it has brought all that markRead changed.
  await setMarkedUnread(room, true);
  const summary = await until(room.summary$, ({ markedUnread }) => markedUnread);
  expect(summary).toMatchObject({ hasUnread: false, preview: { body: "in a thread" } });
});
