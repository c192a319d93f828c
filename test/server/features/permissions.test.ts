import { randomUUID } from "node:crypto";
import { createRoom, joinRoom, permissions$, setPowerLevel, setPowerLevels, type Permissions } from "matrix-stores";
import { expect, inject, test } from "vitest";
import { actors } from "../../support/clients/actors.js";
import { until, watch } from "../../support/clients/clients.js";
import { registerUser } from "../../support/bare-api/users.js";

const versions = ["1", "5", "6", "9", "10", "11", "12"];

test.for(versions)("permissions agree with Synapse in room version %s", async (version) => {
  const [[ada, bob], cat, dan] = await Promise.all([
    actors(["ada", "bob"]),
    registerUser(inject("synapse"), "cat"),
    registerUser(inject("synapse"), "dan"),
  ]);
  const peer = "@peer:localhost";
  const room = await createRoom(ada.client, { version, preset: "public_chat" });
  const at = `/v3/rooms/${room.id}`;
  const may$ = await watch(permissions$(await joinRoom(bob.client, room.id)));
  const send = (user, type: string) =>
    user.api("PUT", `${at}/send/${type}/${randomUUID()}`, { msgtype: "m.text", body: "hi" });
  const setState = (type: string, key = "", content = {}) => bob.api("PUT", `${at}/state/${type}/${key}`, content);
  const redact = async (user) =>
    bob.api("PUT", `${at}/redact/${encodeURIComponent((await send(user, "m.room.message")).event_id)}/${randomUUID()}`);
  const act = (action: string, userId: string) => bob.api("POST", `${at}/${action}`, { user_id: userId });
  const rank = async (userId: string, level: number) => {
    const levels = await bob.api<{ users: object }>("GET", `${at}/state/m.room.power_levels`);
    await setState("m.room.power_levels", "", { ...levels, users: { ...levels.users, [userId]: level } });
  };

  const cases: [string, (may: Permissions) => boolean, () => Promise<unknown>][] = [
    ["send", (may) => may.canSend(), () => send(bob, "m.room.message")],
    ["send a guarded type", (may) => may.canSend("x.guarded"), () => send(bob, "x.guarded")],
    ["set state", (may) => may.canSetState("x.any"), () => setState("x.any", "", { id: randomUUID() })],
    ["set open state", (may) => may.canSetState("x.open"), () => setState("x.open", "", { id: randomUUID() })],
    ["set Ada's state", (may) => may.canSetState("x.open", ada.userId), () => setState("x.open", ada.userId)],
    ["redact own", (may) => may.canRedact(bob.userId), () => redact(bob)],
    ["redact Ada's", (may) => may.canRedact(ada.userId), () => redact(ada)],
    ["invite", (may) => may.canInvite(dan.userId), () => act("invite", dan.userId)],
    ["invite a member", (may) => may.canInvite({ ...ada, membership: "join" }), () => act("invite", ada.userId)],
    ["kick", (may) => may.canKick(cat.userId), () => cat.api("POST", `${at}/join`).then(() => act("kick", cat.userId))],
    ["kick the creator", (may) => may.canKick(ada.userId), () => act("kick", ada.userId)],
    ["ban", (may) => may.canBan("@low:localhost"), () => act("ban", "@low:localhost")],
    [
      "unban",
      (may) => may.canUnban("@out:localhost"),
      () => ada.api("POST", `${at}/ban`, { user_id: "@out:localhost" }).then(() => act("unban", "@out:localhost")),
    ],
    ["ban a peer", (may) => may.canBan(peer), () => act("ban", peer)],
    ["promote to 50", (may) => may.canSetPowerLevel("@new:localhost", 50), () => rank("@new:localhost", 50)],
    ["promote to 70", (may) => may.canSetPowerLevel("@new:localhost", 70), () => rank("@new:localhost", 70)],
    ["demote a peer", (may) => may.canSetPowerLevel(peer, 1), () => rank(peer, 1)],
    ["demote the creator", (may) => may.canSetPowerLevel(ada.userId, 1), () => rank(ada.userId, 1)],
  ];

  const events = { "x.guarded": 60, "x.open": 0, "m.room.power_levels": 50 };
  await setPowerLevels(room, { invite: 10, kick: 55, ban: null, redact: 55, events, users: { [peer]: 50 } });
  const allowed = [];
  for (const level of [0, 50, 60]) {
    await setPowerLevel(room, bob.userId, level);
    const may = await until(may$, ({ powerLevel }) => powerLevel === level);
    const answers = {};
    for (const [name, , attempt] of cases) {
      answers[name] = await attempt().then(
        () => true,
        (error) => (/answered 40[03]/.test(error.message) ? false : error.message),
      );
    }
    expect(Object.fromEntries(cases.map(([name, ask]) => [name, ask(may)])), `level ${level}`).toEqual(answers);
    allowed.push(Object.values(answers).filter(Boolean).length);
  }
  expect(allowed).toEqual([3, 7, 13]);
});
