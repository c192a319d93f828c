import { inspect } from "node:util";
import { loaded, memoryStorage, outbox$ } from "matrix-stores";
import { editOf, event, hang, member, reactionTo, redactionOf, replyTo, state, text } from "matrix-stores/testing";
import { expect, test } from "vitest";
import { ada, bob, bodies, collect, eventsOf, joinedRoom } from "../../../support/clients/clients.js";
import { everythingIn } from "../../../support/storage/stored.js";

test("a redacted event is stripped in memory, on disk, in replies and in the preview", async () => {
  const storage = memoryStorage();
  const { room, timeline, deliver } = await joinedRoom({ storage });
  const secret = text(ada, "hunter2");
  await deliver(text(bob, "before"), replyTo(secret, bob, "oops"), secret, reactionTo(secret, bob, "😱"));
  expect(await everythingIn(storage)).toContain("hunter2");
  await deliver(redactionOf(secret, ada));
  expect(eventsOf(timeline)[2]).toMatchObject({ key: secret.event_id, redacted: true, reactions: [] });
  expect(eventsOf(timeline)[1].replyTo?.event).toMatchObject({ redacted: true });
  expect(room.summary$.get()?.preview?.body).toBe("oops");
  expect(inspect(timeline.items$.get(), { depth: null }) + (await everythingIn(storage))).not.toContain("hunter2");
});

test("it is stripped on disk though nothing has it in memory", async () => {
  const storage = memoryStorage();
  const { client, deliver, another } = await joinedRoom({ storage });
  const secret = text(ada, "hunter2");
  await deliver(secret, ...Array.from({ length: 300 }, () => text(bob, "filler")));
  await client.stop();
  await another();
  await deliver(redactionOf(secret, ada));
  expect(await everythingIn(storage)).not.toContain("hunter2");
});

test("redacted state is stripped where it is current, and where a later event quotes it", async () => {
  const storage = memoryStorage();
  const { room, deliver } = await joinedRoom({ storage });
  const rude = member(bob, { displayname: "Rude" });
  const first = state(ada, "m.room.name", { name: "Rude room" });
  const second = {
    ...state(ada, "m.room.name", { name: "Nice" }),
    unsigned: { replaces_state: first.event_id, prev_content: first.content },
  };
  await deliver(rude, first, second);
  await deliver(redactionOf(rude, ada), redactionOf(first, ada));
  expect((await loaded(room.members$))[1]).toMatchObject({ name: bob, membership: "join" });
  expect(await everythingIn(storage)).not.toContain("Rude");
  await deliver(redactionOf(second, ada));
  expect(room.summary$.get()?.name).toBe(`Ada and ${bob}`);
});

test("a redaction that comes before its target waits for it, and no edit brings the content back", async () => {
  const { timeline, deliver } = await joinedRoom();
  const secret = text(ada, "hunter2");
  await deliver(redactionOf(secret, ada));
  await deliver(secret, editOf(secret, ada, "hunter3"));
  expect(eventsOf(timeline).map(({ content, redacted, edited }) => [content, redacted, edited])).toEqual([
    [{}, true, false],
  ]);
});

test("events$ does not announce what the same response redacts", async () => {
  const { client, deliver } = await joinedRoom();
  const events = collect(client.events$);
  const secret = text(ada, "hunter2");
  await deliver(secret, redactionOf(secret, ada));
  expect(events[0].event.content).toEqual({});
});

const signed = { token: "t" };
const contents = {
  "m.room.member": {
    membership: "join",
    displayname: "B",
    join_authorised_via_users_server: ada,
    third_party_invite: { signed, display_name: "b" },
  },
  "m.room.join_rules": { join_rule: "restricted", allow: [], extra: 1 },
  "m.room.power_levels": { ban: 1, invite: 2, notifications: {} },
  "m.room.aliases": { aliases: [] },
};

test.each([
  ["5", "m.room.aliases", { aliases: [] }],
  ["6", "m.room.aliases", {}],
  ["7", "m.room.join_rules", { join_rule: "restricted" }],
  ["8", "m.room.join_rules", { join_rule: "restricted", allow: [] }],
  ["8", "m.room.member", { membership: "join" }],
  ["9", "m.room.member", { membership: "join", join_authorised_via_users_server: ada }],
  [
    "11",
    "m.room.member",
    { membership: "join", join_authorised_via_users_server: ada, third_party_invite: { signed } },
  ],
  ["10", "m.room.power_levels", { ban: 1 }],
  ["12", "m.room.power_levels", { ban: 1, invite: 2 }],
])("room version %s keeps its own part of %s", async (version, type, kept) => {
  const { room, deliver } = await joinedRoom({ version });
  const target = state(bob, type, contents[type], bob);
  await deliver(target, redactionOf(target, ada));
  expect((await loaded(room.state$(type, bob)))?.content).toEqual(kept);
});

test.each([
  ["10", [undefined, "in content"]],
  ["11", ["on top", undefined]],
])("in room version %s only the field that the server checked names the target", async (version, expected) => {
  const { timeline, deliver } = await joinedRoom({ version });
  const [top, inner] = [text(ada, "on top"), text(ada, "in content")];
  await deliver(top, inner, event(bob, "m.room.redaction", { redacts: inner.event_id }, { redacts: top.event_id }));
  expect(bodies(timeline)).toEqual(expected);
});

test("a deletion that is asked for twice is queued once", async () => {
  const { room, script, deliver } = await joinedRoom();
  const message = text(ada, "oops");
  await deliver(message);
  script.on(/\/redact\//, hang);
  const keys = [await room.redact(message.event_id), await room.redact(message.event_id)];
  expect((await loaded(outbox$(room))).map(({ key }) => [key, key])).toEqual([keys]);
});
