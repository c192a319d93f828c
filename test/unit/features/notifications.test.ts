import fc from "fast-check";
import { evaluatePushRules, memoryStorage, notifications$, pushContext, type PushContext } from "matrix-stores";
import { createScript, inThread, member, text } from "matrix-stores/testing";
import { expect, test } from "vitest";
import {
  ada,
  bob,
  collect,
  founding,
  joined,
  joinedRoom,
  me,
  newClient,
  ROOM,
  session,
} from "../../support/clients/clients.js";

const rule = (more: object = {}) => ({ rule_id: "rule", enabled: true, actions: ["notify"], ...more });
const contextOf = (global: object, more: Partial<PushContext> = {}): PushContext => ({
  rules: { global },
  roomId: ROOM,
  userId: me,
  memberCount: 3,
  power: { create: undefined, levels: undefined },
  ...more,
});
const holds = (condition: unknown, content: object, more?: Partial<PushContext>) =>
  evaluatePushRules(text(ada, "", { ...content }), contextOf({ override: [rule({ conditions: [condition] })] }, more))
    .notify;
const glob = (key: string, pattern: string, value: string) =>
  holds({ kind: "event_match", key: `content.${key}`, pattern }, { [key]: value });

test("globs match what the equivalent regular expression does", () => {
  const made = (...chars: string[]) => fc.string({ unit: fc.constantFrom(...chars), minLength: 1, maxLength: 7 });
  const edge = "(?:(?<!\\w)|(?!\\w))";
  fc.assert(
    fc.property(made(..."aB -*?🍰"), made(..."Ab -\n🍰"), (pattern, value) => {
      const source = pattern.replaceAll("?", ".").replaceAll("*", ".*");
      expect(glob("body", pattern, value)).toBe(new RegExp(`^.*${edge}${source}${edge}`, "isu").test(value));
      expect(glob("topic", pattern, value)).toBe(new RegExp(`^${source}$`, "isu").test(value));
    }),
    { numRuns: 1000 },
  );
});

test("a glob that would hang a regular expression is answered", () => {
  expect(glob("body", `${"*a".repeat(100)}*b`, "a".repeat(65_000))).toBe(false);
});

test("a display name is no glob, and an empty one matches nothing", () => {
  const named = (displayName: string, body: string) =>
    holds({ kind: "contains_display_name" }, { body }, { displayName });
  expect([named("*", "hello"), named("", "a - b"), named("a*", "hi A*!")]).toEqual([false, false, true]);
});

test("member counts compare as written", () => {
  const tests = ["3", "==3", "<4", "<=3", ">2", ">=3", "2", "<3", ">3", ">=4", "=3", "", "3x"];
  expect(tests.filter((is) => holds({ kind: "room_member_count", is }, {}))).toEqual(tests.slice(0, 6));
});

test("a path reads own keys only, and keeps a backslash that escapes nothing", () => {
  const is = (key: string, content: object, value: unknown = 1) =>
    holds({ kind: "event_property_is", key, value }, content);
  expect([is("content.a\\\\.b", { "a\\": { b: 1 } }), is("content.a\\x", { "a\\x": 1 })]).toEqual([true, true]);
  expect([is("content.constructor.name", {}, "Object"), is("content.a", { a: 1.5 }, 1.5)]).toEqual([false, false]);
});

test("the master rule comes first wherever it is listed, and dont_notify is nothing", () => {
  const override = [rule(), rule({ rule_id: ".m.rule.master", actions: ["dont_notify"] })];
  expect(evaluatePushRules(text(ada, "hi"), contextOf({ override }))).toMatchObject({
    notify: false,
    ruleId: ".m.rule.master",
  });
});

test("kinds are tried in the spec's order, and a sender rule is for its sender only", () => {
  const global = {
    underride: [rule({ rule_id: "last" })],
    sender: [rule({ rule_id: ada })],
    room: [rule({ rule_id: "!other" })],
    content: [rule({ rule_id: "cake", pattern: "cake" })],
  };
  const decider = (sender: string, body: string, roomId = ROOM) =>
    evaluatePushRules(text(sender, body), contextOf(global, { roomId })).ruleId;
  expect([
    decider(ada, "cake", "!other"),
    decider(ada, "hi", "!other"),
    decider(ada, "hi"),
    decider(bob, "hi"),
  ]).toEqual(["cake", "!other", ada, "last"]);
});

test("malformed rules are passed over", () => {
  const override = [null, 7, rule({ conditions: "all" }), rule({ conditions: [null] }), rule({ rule_id: 1 })];
  const global = { override, content: [rule({ pattern: 3 })], room: {}, underride: [rule({ rule_id: "last" })] };
  expect(evaluatePushRules(text(ada, "hi"), contextOf(global)).ruleId).toBe("last");
});

const everything = { type: "m.push_rules", content: { global: { underride: [rule()] } } };
const invited = (roomId: string) => ({
  invite: { [roomId]: { invite_state: { events: [member(me, { membership: "invite" }, ada)] } } },
});

test("nothing notifies that is ours, ignored, already read or a forged server notice", async () => {
  const { client, room, script, update } = await joinedRoom();
  const heard = collect(notifications$(client));
  const ignoring = { type: "m.ignored_user_list", content: { ignored_users: { [bob]: {} } } };
  await script.sync({ account_data: { events: [everything, ignoring] } });
  const root = text(ada, "root");
  const read = text(ada, "read");
  const receipt = { type: "m.receipt", content: { [read.event_id]: { "m.read": { [me]: { thread_id: "main" } } } } };
  const forged = text(ada, "forged", { msgtype: "m.server_notice" });
  const events = [
    text(me, "ours"),
    root,
    inThread(root, ada, "reply"),
    read,
    text(bob, "ignored"),
    forged,
    text(ada, "new"),
  ];
  await update({ timeline: { events }, ephemeral: { events: [receipt] } });
  await expect.poll(() => heard.map(({ body }) => body)).toEqual(["reply", "new"]);
  expect(heard[1]).toMatchObject({ roomId: ROOM, roomName: "Ada and Bob", senderName: "Ada" });
  const context = await pushContext(room);
  expect([context.displayName, context.memberCount, evaluatePushRules(events[0], context).notify]).toEqual([
    "Me",
    3,
    false,
  ]);
});

test("a worker hears before syncOnce ends of what it missed, and never of the first sync or the cache", async () => {
  const script = createScript();
  const storage = memoryStorage();
  const wake = async (response: object) => {
    const client = newClient({ storage, fetch: script.fetch });
    const heard = collect(notifications$(client));
    await client.start().then(() => client.stop());
    if (client.session$.get().status === "signed-out") await client.signIn(session);
    void script.sync(response);
    await client.syncOnce();
    return heard.map(({ body, roomId }) => body ?? roomId).sort();
  };
  const first = joined({ state: { events: founding() }, timeline: { events: [text(ada, "old")] } });
  expect(await wake({ account_data: { events: [everything] }, rooms: { ...first.rooms, ...invited("!old") } })).toEqual(
    [],
  );
  const missed = joined({ timeline: { events: [text(ada, "missed")] } });
  expect(await wake({ rooms: { ...missed.rooms, ...invited("!new") } })).toEqual(["!new", "missed"]);
  expect(await wake({ rooms: invited("!new") })).toEqual([]);
});
