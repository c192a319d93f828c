import {
  addKeyword,
  fetchPushers,
  keywords$,
  notificationMode$,
  notifications$,
  pushers$,
  removeKeyword,
  removePusher,
  setNotificationMode,
  setPusher,
} from "matrix-stores";
import { expect, inject, test } from "vitest";
import { collect, liveClient, until, watch } from "../../support/clients/clients.js";
import { sharedRoom } from "../../support/bare-api/rooms.js";
import { registerUser } from "../../support/bare-api/users.js";

const homeserver = inject("synapse");

/** Bob's client, in a room with Ada, who made it, and Eve, who has no power. */
async function bobWatching() {
  const shared = await sharedRoom(homeserver);
  const { bob, roomId } = shared;
  const eve = await registerUser(homeserver, "eve");
  await eve.api("POST", `/v3/join/${roomId}`);
  await bob.api("PUT", `/v3/rooms/${roomId}/state/m.room.member/${bob.userId}`, {
    membership: "join",
    displayname: "Robert",
  });
  const client = await liveClient(bob.session);
  const room = client.room(roomId);
  const [events, heard] = [collect(client.events$), collect(notifications$(client))];
  const counts = () => [room.summary$.get().notificationCount, room.summary$.get().highlightCount];

  /** What one event did, by the server's counts and by our stream. */
  const judge = async (send: () => Promise<string>) => {
    const [notified, highlighted] = counts();
    const eventId = await send();
    await expect.poll(() => events.some(({ event }) => event.event_id === eventId), { interval: 5 }).toBe(true);
    await client.syncOnce();
    const ours = heard.find(({ event }) => event.event_id === eventId);
    return {
      server: counts()[1] > highlighted ? "highlight" : counts()[0] > notified ? "notify" : "silent",
      ours: ours?.highlight ? "highlight" : ours ? "notify" : "silent",
    };
  };
  return { ...shared, eve, client, room, heard, judge };
}

test("the evaluator agrees with Synapse's counts", async () => {
  const { ada, bob, eve, roomId, send, say, client, judge } = await bobWatching();
  const loud = ["notify", { set_tweak: "highlight" }];
  const rule = (path: string, body: object) =>
    bob.api("PUT", `/v3/pushrules/global/${path}`, { actions: loud, ...body });
  const when = (type: string, condition: object) =>
    rule(`underride/${type}`, { conditions: [{ kind: "event_match", key: "type", pattern: type }, condition] });
  await rule("content/cake", { pattern: "cake" });
  await rule("content/glob", { pattern: "ex*pl?" });
  await when("is", { kind: "event_property_is", key: "content.a\\.b.c", value: 7 });
  await when("has", { kind: "event_property_contains", key: "content.list", value: null });
  await when("glob", { kind: "event_match", key: "content.topic", pattern: "lunc?*" });
  await when("name", { kind: "contains_display_name" });
  await when("few", { kind: "room_member_count", is: "<3" });
  await when("many", { kind: "room_member_count", is: ">=3" });
  await when("power", { kind: "sender_notification_permission", key: "room" });
  await when("odd", { kind: "org.example.unknown" });
  await rule("content/off", { pattern: "dormant" });
  await bob.api("PUT", "/v3/pushrules/global/content/off/enabled", { enabled: false });
  await client.syncOnce();

  const first = await say(ada, "first");
  await until(client.room(roomId).summary$, (summary) => summary.preview?.eventId === first);
  const setState = async (type: string, content: object, key = "") =>
    (await ada.api<{ event_id: string }>("PUT", `/v3/rooms/${roomId}/state/${type}/${key}`, content)).event_id;
  const mentions = (content: object) => ({ "m.mentions": content });
  const edit = {
    "m.new_content": { body: "x", msgtype: "m.text" },
    "m.relates_to": { rel_type: "m.replace", event_id: first },
  };
  const reaction = { "m.relates_to": { rel_type: "m.annotation", event_id: first, key: "x" } };
  // Sender rules are left out: Synapse stores them as a match on `user_id`, which its events lack.
  const cases: [string, string, () => Promise<string>][] = [
    ["a message", "notify", () => say(ada, "hello")],
    ["a notice", "silent", () => say(ada, "cake", { msgtype: "m.notice" })],
    ["a mention", "highlight", () => say(eve, "hi", mentions({ user_ids: [bob.userId] }))],
    ["a mention of another", "notify", () => say(eve, "hi", mentions({ user_ids: [ada.userId] }))],
    ["a name beside m.mentions", "notify", () => say(ada, `Robert ${bob.name} @room`, mentions({}))],
    ["a room mention with power", "highlight", () => say(ada, "all", mentions({ room: true }))],
    ["a room mention without", "notify", () => say(eve, "all", mentions({ room: true }))],
    ["an edit", "silent", () => say(ada, "* x", edit)],
    ["an edit that mentions", "highlight", () => say(ada, "* x", { ...edit, ...mentions({ user_ids: [bob.userId] }) })],
    ["a reaction", "silent", () => send(ada, "m.reaction", reaction)],
    ["a thread reply", "notify", () => say(ada, "t", { "m.relates_to": { rel_type: "m.thread", event_id: first } })],
    ["ciphertext", "notify", () => send(ada, "m.room.encrypted", { algorithm: "m.megolm.v1.aes-sha2" })],
    ["an emote", "notify", () => send(ada, "m.room.message", { msgtype: "m.emote", body: "calls" })],
    ["an unknown type", "silent", () => send(ada, "org.example.ping", {})],
    ["a topic", "silent", () => setState("m.room.topic", { topic: "cake" })],
    ["a keyword", "highlight", () => say(ada, "Some CAKE-ish thing")],
    ["a keyword inside a word", "notify", () => say(ada, "pancakes and cake_mix")],
    ["a glob across words", "highlight", () => say(ada, "An exciting triple-whammy")],
    ["a glob that ends inside a word", "notify", () => say(ada, "examples")],
    ["a disabled rule", "notify", () => say(ada, "dormant")],
    ["an escaped path", "highlight", () => send(ada, "is", { "a.b": { c: 7 } })],
    ["a path that only looks alike", "silent", () => send(ada, "is", { a: { b: { c: 7 } } })],
    ["a value of another type", "silent", () => send(ada, "is", { "a.b": { c: "7" } })],
    ["a list with the value", "highlight", () => send(ada, "has", { list: [1, null] })],
    ["a value that is no list", "silent", () => send(ada, "has", { list: null })],
    ["a whole-value glob", "highlight", () => send(ada, "glob", { topic: "LUNCH plans" })],
    ["a whole-value glob that starts late", "silent", () => send(ada, "glob", { topic: " lunch" })],
    ["the display name", "highlight", () => send(ada, "name", { body: "ask robert!" })],
    ["a longer name", "silent", () => send(ada, "name", { body: "ask Roberta" })],
    ["too many members", "silent", () => send(ada, "few", {})],
    ["enough members", "highlight", () => send(ada, "many", {})],
    ["enough power", "highlight", () => send(ada, "power", {})],
    ["too little power", "silent", () => send(eve, "power", {})],
    ["an unknown condition", "silent", () => send(ada, "odd", {})],
    [
      "a tombstone under a key",
      "silent",
      () => setState("m.room.tombstone", { replacement_room: "!b:localhost" }, "x"),
    ],
    ["a tombstone", "highlight", () => setState("m.room.tombstone", { replacement_room: "!b:localhost" })],
    [
      "the master rule",
      "silent",
      () =>
        bob
          .api("PUT", "/v3/pushrules/global/override/.m.rule.master/enabled", { enabled: true })
          .then(() => say(ada, "cake")),
    ],
  ];

  // Whether Synapse still has the rules that look for names in the text is its own affair.
  for (const body of ["hi Robert", `hi ${bob.name}`, "hi @room"]) {
    const { server, ours } = await judge(() => say(ada, body));
    expect(ours, body).toBe(server);
  }
  for (const [name, expected, send] of cases) {
    expect.soft(await judge(send), name).toEqual({ server: expected, ours: expected });
  }
});

test("each mode of a room does what it says", async () => {
  const { ada, bob, room, say, judge } = await bobWatching();
  const mode$ = await watch(notificationMode$(room));
  expect(mode$.get()).toBe("default");
  const modes = [
    ["mute", "silent", "silent"],
    ["mentions", "silent", "highlight"],
    ["all", "notify", "highlight"],
    ["mute", "silent", "silent"],
    ["default", "notify", "highlight"],
  ] as const;
  for (const [mode, plain, mention] of modes) {
    await setNotificationMode(room, mode);
    expect(mode$.get()).toBe(mode);
    expect(await judge(() => say(ada, "hi"))).toEqual({ server: plain, ours: plain });
    const mentioning = () => say(ada, "hi", { "m.mentions": { user_ids: [bob.userId] } });
    expect(await judge(mentioning)).toEqual({ server: mention, ours: mention });
  }
});

test("keywords highlight, even those that cannot be a rule's ID or were turned off", async () => {
  const { ada, bob, client, say, judge } = await bobWatching();
  const words$ = await watch(keywords$(client));
  await bob.api("PUT", "/v3/pushrules/global/content/old", { pattern: "Tea", actions: ["notify"] });
  await bob.api("PUT", "/v3/pushrules/global/content/old/enabled", { enabled: false });
  await Promise.all(["tea", ".net", "a/b"].map((word) => addKeyword(client, word)));
  expect([...words$.get()].sort()).toEqual([".net", "a/b", "tea"]);
  expect(await judge(() => say(ada, "an a/b test"))).toEqual({ server: "highlight", ours: "highlight" });
  await removeKeyword(client, "A/B");
  expect([...words$.get()].sort()).toEqual([".net", "tea"]);
  expect(await judge(() => say(ada, "an a/b test"))).toEqual({ server: "notify", ours: "notify" });
});

test("an invite notifies", async () => {
  const { ada, bob, heard } = await bobWatching();
  await ada.api("POST", "/v3/createRoom", { name: "Tea", invite: [bob.userId] });
  await expect
    .poll(() => heard)
    .toMatchObject([{ roomName: "Tea", senderName: ada.name, ruleId: ".m.rule.invite_for_me", sound: "default" }]);
});

test("a pusher is added, without content by default, and removed", async () => {
  const client = await liveClient((await registerUser(homeserver)).session);
  const list$ = await watch(pushers$(client));
  // This user is in no room, so nothing is ever pushed.
  const url = `${homeserver}/_matrix/push/v1/notify`;
  const pusher = { appId: "org.example.app", pushKey: "key", appName: "App", deviceName: "Phone" };
  await setPusher(client, { ...pusher, url });
  expect(list$.get()).toEqual([{ ...pusher, kind: "http", language: "en", data: { url, format: "event_id_only" } }]);
  await expect(setPusher(client, { ...pusher, url: homeserver })).rejects.toThrow("/_matrix/push/v1/notify");
  await removePusher(client, pusher);
  expect([list$.get(), await fetchPushers(client)]).toEqual([[], []]);
});
