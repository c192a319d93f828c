import {
  addPolicyRule,
  applyPolicyLists,
  ignoredUsers$,
  loaded,
  markRead,
  matchPolicyRules,
  mentionSuggestions$,
  notifications$,
  policyLists$,
  policyRules$,
  poll$,
  removePolicyRule,
  subscribeToPolicyList,
  unsubscribeFromPolicyList,
} from "matrix-stores";
import { event, failure, hang, member, reactionTo, redactionOf, state, text } from "matrix-stores/testing";
import { expect, test } from "vitest";
import {
  ada,
  bob,
  bodies,
  collect,
  founding,
  joined,
  joinedRoom,
  me,
  messagesOf,
  ROOM,
  until,
  watch,
} from "../../support/clients/clients.js";
import { handling } from "../../support/clients/handling.js";

const LIST = "!list:example.org";
const spammer = "@x:mail.spam.example:8448";
let serial = 0;
const rule = (kind, entity, more = {}, type = `m.policy.rule.${kind}`) =>
  state(ada, type, { entity, recommendation: "m.ban", reason: "spam", ...more }, `rule${++serial}`);
const data = (type, content) => ({ account_data: { events: [{ type, content }] } });
const subscribed = (...mjolnirRooms) => data("im.vector.web.settings", { mjolnirRooms });
const inviteFrom = (sender, ...more) => ({
  invite_state: { events: [member(me, { membership: "invite" }, sender), ...more] },
});

/** A room to talk in, beside a subscribed list. `setRules` resolves once what it changed is applied. */
async function withList(rules = []) {
  const scene = await joinedRoom();
  const { client, script } = scene;
  applyPolicyLists(client);
  const sync = (response) => script.sync(response).then(() => script.sync({}));
  await sync({ ...joined({ state: { events: [...founding(), ...rules] } }, LIST), ...subscribed(LIST, 7, "no ID") });
  return { ...scene, sync, setRules: (...events) => sync(joined({ timeline: { events } }, LIST)) };
}

test("rules are read under every type's name, and malformed or removed ones are passed over", async () => {
  const [emptied, redacted] = [rule("user", "@emptied:a.org"), rule("user", "@redacted:a.org")];
  const { client, setRules } = await withList([
    rule("user", "@sp?m*:a.org"),
    rule("user", "@Old:b.org", { recommendation: "org.matrix.mjolnir.ban", reason: 5 }, "org.matrix.mjolnir.rule.user"),
    rule("server", "a.org", {}, "m.room.rule.server"),
    rule("room", "#*:a.org", { recommendation: "org.example.warn" }),
    ...[7, "", null, "x".repeat(300)].map((entity) => rule("user", entity)),
    rule("user", ada, { recommendation: {} }),
    rule("event", "$event"),
    emptied,
    redacted,
  ]);
  const rules$ = await watch(policyRules$(client));
  expect(await loaded(policyLists$(client))).toEqual([LIST]);
  expect(rules$.get()).toHaveLength(6);
  await setRules(state(ada, emptied.type, {}, emptied.state_key), redactionOf(redacted, ada));
  expect(rules$.get()).toHaveLength(4);
  const match = (entity) => matchPolicyRules(rules$.get(), entity).map((one) => one.entity);
  expect(
    ["@spammer:a.org", "@spm:a.org:443", "a.org", "aXorg", "b.a.org", "#x:a.org", "!x:a.org", ada].map(match),
  ).toEqual([["@sp?m*:a.org", "a.org"], ["a.org"], ["a.org"], [], [], ["#*:a.org"], [], []]);
  expect(matchPolicyRules(rules$.get(), "@old:b.org")).toEqual([
    { key: expect.any(String), roomId: LIST, kind: "user", entity: "@Old:b.org", recommendation: "m.ban" },
  ]);
});

test("what a list bans is hidden as if ignored, in every tab and after a restart, and comes back with the rule's end", async () => {
  const { client, room, timeline, deliver, update, sync, setRules, another, script, errors } = await withList();
  await sync(data("m.push_rules", { global: { underride: [{ rule_id: "all", enabled: true, actions: ["notify"] }] } }));
  const hello = text(ada, "hello");
  await deliver(hello);
  await update({ account_data: { events: [{ type: "m.fully_read", content: { event_id: hello.event_id } }] } });
  await deliver(reactionTo(hello, bob, "💩"), text(bob, "buy"), member(spammer, { membership: "knock" }));
  await update({ ephemeral: { events: [{ type: "m.typing", content: { user_ids: [ada, bob] } }] } });
  await Promise.all([watch(room.members$), watch(room.typing$)]);
  const heard = collect(notifications$(client));
  const shown = () => ({
    bodies: bodies(timeline),
    reactions: messagesOf(timeline)[0].reactions.length,
    preview: room.summary$.get().preview.body,
    hasUnread: room.summary$.get().hasUnread,
    typing: room.typing$.get(),
    knocks: room.members$.get().some(({ userId }) => userId === spammer),
    invites: client.rooms$
      .get()
      .flatMap(({ id, inviter }) => (inviter ? id : []))
      .sort(),
  });
  expect(shown()).toMatchObject({ bodies: ["hello", "buy"], reactions: 1, typing: [ada, bob], knocks: true });

  const bans = [
    rule("user", "@b?b:*"),
    rule("server", "*.spam.example"),
    rule("room", "!Id"),
    rule("room", "#bad*:a.org"),
  ];
  await setRules(...bans, rule("user", ada, { recommendation: "org.example.warn" }));
  const last = text(spammer, "cheap");
  await deliver(last);
  const alias = state(ada, "m.room.canonical_alias", { alias: "#bad-room:a.org" });
  const invite = {
    "!Id": inviteFrom(ada),
    "!alias": inviteFrom(ada, alias),
    "!fine": inviteFrom(ada),
    "!user": inviteFrom(spammer),
  };
  await sync({ rooms: { invite } });
  const hidden = {
    bodies: ["hello"],
    reactions: 0,
    preview: "hello",
    hasUnread: false,
    typing: [ada],
    knocks: false,
    invites: ["!fine"],
  };
  expect(shown()).toEqual(hidden);
  expect(heard.filter(({ roomId }) => roomId !== LIST).map(({ roomId }) => roomId)).toEqual(["!fine"]);
  expect(await loaded(ignoredUsers$(client))).toEqual([]);

  // The server has counted the hidden message, so the receipt must reach it.
  script.on(/receipt|read_markers/, () => ({}));
  await markRead(room);
  expect((await script.nth(/receipt/)).path).toContain(encodeURIComponent(last.event_id));

  const tab = await another();
  const theirs = tab.room(ROOM).timeline();
  await watch(theirs.items$);
  expect([bodies(theirs), tab.rooms$.get().length]).toEqual([["hello"], 3]);

  await setRules(redactionOf(bans[0], ada));
  expect(shown()).toEqual({
    ...hidden,
    bodies: ["hello", "buy"],
    reactions: 1,
    preview: "buy",
    hasUnread: true,
    typing: [ada, bob],
  });
  await sync(subscribed());
  expect(shown()).toMatchObject({ preview: "cheap", knocks: true, invites: Object.keys(invite) });
  await until(theirs.items$, () => bodies(theirs).length === 3);
  expect([script.asked(/account_data/), errors]).toEqual([[], []]);
});

test("no rule hides the user, a list's successor counts once it is joined, and a list that was left does not", async () => {
  const { deliver, timeline, sync, setRules } = await withList([rule("user", "*"), rule("server", "*")]);
  await deliver(text(ada, "hers"), text(bob, "his"), text(me, "mine"));
  expect(bodies(timeline)).toEqual(["mine"]);
  await setRules(state(ada, "m.room.tombstone", { replacement_room: "!next" }));
  await sync(joined({ state: { events: [...founding(), rule("user", bob)] } }, "!next"));
  await sync({ rooms: { leave: { [LIST]: { timeline: { events: [member(me, { membership: "leave" })] } } } } });
  expect(bodies(timeline)).toEqual(["hers", "mine"]);
});

test("a banned user's vote does not count", async () => {
  const { room, deliver, setRules } = await withList();
  const words = { "m.text": [{ body: "Tea" }] };
  const start = event(ada, "m.poll.start", {
    "m.poll": { kind: "m.disclosed", question: words, answers: ["a", "b"].map((id) => ({ "m.id": id, ...words })) },
  });
  const relation = { rel_type: "m.reference", event_id: start.event_id };
  await deliver(start, event(bob, "m.poll.response", { "m.selections": ["a"], "m.relates_to": relation }));
  const poll = await watch(poll$(room, start.event_id));
  expect(poll.get().answers[0].votes).toBe(1);
  await setRules(rule("user", bob));
  expect(poll.get().answers[0].votes).toBe(0);
});

test("20,000 rules are asked quickly, and a hostile glob does not hang", async () => {
  const many = Array.from({ length: 20_000 }, (_, n) =>
    n % 4 ? rule("user", `@spam${n}:a.org`) : rule("server", `*.spam${n}.org`),
  );
  const hostile = [`@${"*a".repeat(120)}?b*:a.org`, `${"*".repeat(60_000)}?z`].map((glob) => rule("user", glob));
  const { client, deliver, timeline } = await withList([...many, ...hostile]);
  const long = `@b${"a".repeat(240)}:a.org`;
  await deliver(text("@spam19999:a.org", "no"), text("@x:y.spam400.org", "no"), text(long, "yes"));
  expect(bodies(timeline)).toEqual(["yes"]);
  const rules = await loaded(policyRules$(client));
  const started = process.cpuUsage();
  const found = Array.from({ length: 1000 }, (_, n) => matchPolicyRules(rules, `@spam${n}:a.org`)).flat();
  expect(found).toHaveLength(750);
  // Trying each rule in turn would take over a minute.
  expect(process.cpuUsage(started).user).toBeLessThan(2e6);
});

test("wrong arguments are refused by name, before any request", async () => {
  const { client, room, script } = await joinedRoom();
  const before = script.asked(/^(PUT|POST)/).length;
  await expect(addPolicyRule(room, { kind: "event", entity: "x" })).rejects.toThrow(/kind/);
  await expect(addPolicyRule(room, { kind: "user", entity: bob, reason: 1 })).rejects.toThrow(/reason/);
  await expect(removePolicyRule(room, { kind: "user" })).rejects.toThrow(/entity/);
  await expect(subscribeToPolicyList(room, LIST)).rejects.toThrow(/this is a room/);
  await expect(unsubscribeFromPolicyList(client, "#list:a.org")).rejects.toThrow(/room ID/);
  expect(() => matchPolicyRules(policyRules$(client), bob)).toThrow(/array/);
  expect(script.asked(/^(PUT|POST)/)).toHaveLength(before);
});

test("bans hold while a rejected token rebuilds the cache, and go if the subscription has", async () => {
  const ban = rule("user", bob);
  const { client, timeline, deliver, script } = await withList([ban]);
  const events = [text(ada, "hello"), text(bob, "buy")];
  await deliver(...events);
  const rebuild = async (token, settings) => {
    const join = {
      [ROOM]: { state: { events: founding() }, timeline: { events } },
      [LIST]: { state: { events: [...founding(), ban] } },
    };
    const isOver = new Promise((resolve) =>
      script.on(/v3\/sync$/, ({ url }) => {
        const since = url.searchParams.get("since");
        if (since === null) return { next_batch: token, rooms: { join }, ...settings };
        return since === token ? (resolve(), hang()) : failure(400, "M_UNKNOWN");
      }),
    );
    await client.stop();
    await client.start();
    await isOver;
  };
  const lists = collect(client.rooms$);
  await rebuild("one", subscribed(LIST));
  expect(JSON.stringify(lists)).not.toContain("buy");
  expect(bodies(timeline)).toEqual(["hello"]);
  await rebuild("two", subscribed());
  await until(timeline.items$, () => bodies(timeline).length === 2);
});

test("a rule is removed from a list that sync has not brought whole", async () => {
  const { client, script } = await withList();
  await client.stop();
  const ban = rule("user", bob);
  script.on(/GET .*\/state$/, () => [...founding(), null, { type: ban.type }, ban]);
  script.on(/PUT .*\/state\//, () => ({ event_id: "$removed" }));
  await removePolicyRule(client.room(LIST), { kind: "user", entity: bob });
  expect(script.asked(/PUT .*\/state\//).map(({ path, body }) => [path.split("/").at(-1), body])).toEqual([
    [ban.state_key, {}],
  ]);
});

test("a bot is not given an invite to a banned room", async () => {
  const { client, sync, deliver } = await withList([rule("room", "!bad:example.org")]);
  const bot = handling(client);
  await deliver(text(ada, "ready"));
  await bot.hears(["ready"], ROOM);
  await sync({ rooms: { invite: { "!bad:example.org": inviteFrom(ada) } } });
  await sync({ rooms: { invite: { "!good:example.org": inviteFrom(ada) } } });
  await bot.hears(["invite"], "!good:example.org");
  await bot.abort();
  expect(bot.words("!bad:example.org")).toEqual([]);
});

test("a banned member is not suggested for a mention", async () => {
  const { room } = await withList([rule("user", "@b*:example.org")]);
  expect((await loaded(mentionSuggestions$(room, ""))).members.map(({ userId }) => userId)).toEqual([ada]);
});
