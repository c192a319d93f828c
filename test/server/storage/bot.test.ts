import { spawn } from "node:child_process";
import { once } from "node:events";
import { createRoom } from "matrix-stores";
import { expect, inject, onTestFinished, test } from "vitest";
import { createRoomWith, say } from "../../support/bare-api/conversation.js";
import { registerUser } from "../../support/bare-api/users.js";
import { messagesOf, watch } from "../../support/clients/clients.js";
import { newDevice, reads, timelineOf } from "../../support/clients/encrypted.js";
import { newDirectory } from "../../support/storage/disk.js";

test("the example bot joins, answers in an encrypted room, and carries on after a refusal and a kill", async () => {
  const HOMESERVER = inject("synapse");
  const [bot, user] = await Promise.all([registerUser(HOMESERVER, "bot"), registerUser(HOMESERVER)]);
  const ada = await newDevice(user);
  let complaints = "";
  const DATA_DIR = newDirectory();
  const start = async (env: object) => {
    const child = spawn(process.execPath, ["--import", "tsx", "examples/bot/main.ts"], {
      env: { ...process.env, DATA_DIR, ...env },
      stdio: ["ignore", "pipe", "pipe"],
    });
    child.stderr.on("data", (data) => (complaints += data));
    const exited = once(child, "exit");
    const kill = async () => void (child.kill("SIGKILL"), await exited);
    onTestFinished(kill);
    await once(child.stdout, "data");
    return kill;
  };
  const kill = await start({ HOMESERVER, BOT_USER: bot.name, BOT_PASSWORD: bot.password });
  const keys = () => bot.api("POST", "/v3/keys/query", { device_keys: { [bot.userId]: [] } });
  await expect.poll(async () => Object.keys((await keys()).master_keys ?? {})).toEqual([bot.userId]);
  const room = await createRoom(ada, { encrypted: true, invite: [bot.userId] });
  const [timeline, members] = await Promise.all([timelineOf(ada, room.id), watch(room.members$)]);
  await expect.poll(() => members.get().map(({ membership }) => membership)).toEqual(["join", "join"]);
  await room.sendText("!echo one");
  await reads(timeline, ["!echo one", "one"]);

  const levels = `/v3/rooms/${room.id}/state/m.room.power_levels`;
  const usual = await user.api("GET", levels);
  await user.api("PUT", levels, { ...usual, events_default: 10, events: {} });
  await room.sendText("!echo muted");
  await expect.poll(() => complaints).toContain("M_FORBIDDEN");

  await kill();
  await user.api("PUT", levels, usual);
  const deserted = await createRoomWith(user, [], { invite: [bot.userId] });
  await user.api("POST", `/v3/rooms/${deserted}/leave`);
  await say(user, room.id, `!echo ${"x".repeat(60_000)}`);
  await room.sendText("!echo two");
  await start({});
  await expect.poll(() => messagesOf(timeline).at(-1)).toMatchObject({ encrypted: true, content: { body: "two" } });
  await expect.poll(() => complaints).toContain("answered 404");
  expect(complaints).not.toContain("threw");
});
