import { randomUUID } from "node:crypto";
import * as sdk from "matrix-stores";
import { vi } from "vitest";
import { signInBare } from "../support/bare-api/users.js";
import type { App } from "./devices/app.js";
import type { Device } from "./devices/device.js";
import type { PeerApp } from "./devices/js-sdk-page.js";
import { DRAFT_STEPS } from "./draft-steps.js";
import { isCrossSigned } from "./judges/truth.js";
import { POLL_REFUSAL, POLL_STEPS } from "./poll-steps.js";
import { inTab, onMessage, send, TRANSIENT, withdraw, type Scene, type Steps } from "./scene.js";
import { SIGN_INS, userIn, type Step } from "./story/story.js";
import type { Send, World } from "./world.js";

const ENCRYPTION = { algorithm: "m.megolm.v1.aes-sha2" };
/** Anyone may set state, and only the creator may remove people. */
const POWER_LEVELS = { state_default: 0, invite: 0, events: { "m.room.power_levels": 100, "m.room.tombstone": 100 } };
const MOST_TABS = 3;
const SIGNING_MS = 120_000;
/** The most that a user waits for the head start to do something. Faults can leave a device without one. */
const HEAD_START_MS = 10_000;

/** The story does not know all that the server does, so some steps are refused. */
const REFUSAL = /^(ForbiddenError|MatrixError)|^Error: .*(answered 40[034]|cannot be edited)/;

/** The build under test may be from before polls and drafts. */
const isLacking = (step: Step) =>
  (step.do in POLL_STEPS && !("poll$" in sdk)) || (step.do in DRAFT_STEPS && !("draft$" in sdk));

export async function takeStep(world: World, step: Step): Promise<void> {
  const device = world.devices.get(step.by);
  const roomId = world.roomIds.get(step.room);
  const needsDevice = step.by !== userIn(step.by) && !SIGN_INS.includes(step.do);
  const isOff = needsDevice && !["switchOn", "comeBack"].includes(step.do) && !(await device?.nextTab());
  const isMissing = (needsDevice && (!device || device.isRetired)) || (step.room && !roomId && step.do !== "create");
  if (isMissing || isOff || isLacking(step)) return world.count("steps that were passed over");
  const account = await world.account(userIn(step.by));
  const whom = step.whom && (await world.account(step.whom)).userId;
  world.count("steps");
  await STEPS[step.do]({ world, step, account, device, roomId, whom }).catch((error: Error) => {
    if (![REFUSAL, POLL_REFUSAL, TRANSIENT].some((kind) => kind.test(String(error)))) throw error;
    world.count("steps that were refused or gave up");
  });
}

/** A change that the device knows of, once the call has resolved. */
function change<T>(scene: Scene, name: string, roomId: string | undefined, ...given: unknown[]): Promise<T> {
  return inTab(scene, async (app) => {
    const from = Date.now();
    const result = await app.call(name, roomId, ...given);
    scene.device.changes.push({ from, to: Date.now() });
    return result;
  });
}

/** The library's function on a device, or else the endpoint. */
const eitherWay =
  (
    name: string,
    bare: (scene: Scene) => [method: string, path: string, body: object],
    given = ({ whom }: Scene): unknown[] => (whom ? [whom] : []),
  ) =>
  async (scene: Scene) => {
    if (scene.device) return change(scene, name, scene.roomId, ...given(scene));
    const [method, path, body] = bare(scene);
    return scene.account.api(method, `/v3/rooms/${scene.roomId}/${path}`, body);
  };
const membership = (name: string) => eitherWay(name, ({ whom }) => ["POST", name, { user_id: whom }]);

function say(scene: Scene, options: object = {}, details: Partial<Send> = {}) {
  const { world, device, roomId } = scene;
  const text = world.newText();
  return send(scene, { kind: "message", text, ...details }, (app) =>
    device.on === "js-sdk"
      ? (app as unknown as PeerApp).send(roomId, "m.room.message", { msgtype: "m.text", body: text })
      : app.send("sendText", roomId, text, options),
  );
}

async function open(scene: Scene, options: { around?: string; thread?: string }) {
  scene.device.views.push({ roomId: scene.roomId, ...options });
  await inTab(scene, (app) => app.page(scene.roomId, options));
}

export async function awaitSignature(device: Device): Promise<void> {
  const check = async () => {
    if (!(await isCrossSigned(device))) throw new Error(`${device.name} never signed itself.`);
  };
  await vi.waitFor(check, { timeout: SIGNING_MS, interval: 200 });
  device.trustedAt = Math.min(device.trustedAt, Date.now());
}

/** Waits until a tab of the device passes `check`, but not once `/sync` is let through. */
async function whileSyncIsHeld(scene: Scene, check: (app: App) => Promise<boolean>): Promise<void> {
  const deadline = Date.now() + HEAD_START_MS;
  const isOver = async () =>
    Date.now() >= Math.min(deadline, scene.device.tap.syncHeldUntil) || (await inTab(scene, check));
  await vi.waitUntil(isOver, { timeout: SIGNING_MS, interval: 50 });
}

const awaitProvisionalRooms = (scene: Scene) =>
  whileSyncIsHeld(scene, async (app) => (await app.provisional()).roomIds.length > 0);

const STEPS: Steps = {
  ...POLL_STEPS,
  ...DRAFT_STEPS,
  say: (scene) => say(scene),
  mention: (scene) => say(scene, { mentions: { userIds: [scene.whom] } }),
  reply: onMessage((scene, { key, threadRoot }) =>
    say(scene, { replyTo: key }, { target: key, kind: threadRoot ? "reply" : "message" }),
  ),
  replyInThread: onMessage((scene, { key }) => say(scene, { thread: key }, { target: key, kind: "reply" })),
  edit: onMessage(async (scene, { key, upload }) => {
    // That would change the unsent event itself, and be no event of its own.
    if (upload) return;
    const text = scene.world.newText();
    return send(scene, { kind: "edit", text, target: key }, (app) => app.send("edit", scene.roomId, key, text));
  }, true),
  react: onMessage(async (scene, { key, reactions }) => {
    const emoji = ["👍", "🎉"][scene.world.sends.length % 2];
    if (!reactions.some((reaction) => reaction.key === emoji && reaction.mine))
      return send(scene, { kind: "reaction", target: key }, (app) => app.send("react", scene.roomId, key, emoji));
    withdraw(scene, (sent) => sent.kind === "reaction" && sent.target === key);
    scene.device.retractions++;
    return inTab(scene, (app) => app.call("toggleReaction", scene.roomId, key, emoji), 1);
  }),
  redact: onMessage((scene, { key }) => {
    withdraw(scene, (sent) => sent.key === key || sent.target === key);
    return send(scene, { kind: "redaction", target: key }, (app) => app.send("redact", scene.roomId, key));
  }, true),
  attach(scene) {
    const text = scene.world.newText();
    return send(scene, { kind: "attachment", text }, (app) => app.attach(scene.roomId, text));
  },

  catchUp: (scene) => inTab(scene, (app) => app.catchUp(), 1),
  page: (scene) => inTab(scene, (app) => app.page(scene.roomId), 1),
  async jump(scene) {
    const { account, roomId, step } = scene;
    const { chunk } = await account.api("GET", `/v3/rooms/${roomId}/messages?dir=b&limit=${step.back * 2 + 1}`);
    const event = chunk.findLast(
      ({ type, content }) => type !== "m.room.redaction" && Object.keys(content).length > 0 && !content["m.relates_to"],
    );
    if (event) await open(scene, { around: event.event_id });
  },
  openThread: onMessage(
    async (scene, { eventId, threadRoot }) => eventId && open(scene, { thread: threadRoot ?? eventId }),
  ),
  markRead: (scene) => inTab(scene, (app) => app.call("markRead", scene.roomId)),

  async chatter({ world, step, account, roomId }) {
    for (let sent = 0; sent < step.count; sent++)
      await account.api("PUT", `/v3/rooms/${roomId}/send/m.room.message/${randomUUID()}`, {
        msgtype: "m.text",
        body: world.newText(),
      });
  },
  setTopic: eitherWay(
    "setRoomTopic",
    ({ world }) => ["PUT", "state/m.room.topic", { topic: world.newText() }],
    ({ world }) => [world.newText()],
  ),
  rename: ({ world, account }) =>
    account.api("PUT", `/v3/profile/${account.userId}/displayname`, { displayname: world.newText() }),

  join: (scene) => (scene.device ? change(scene, "joinRoom", undefined, scene.roomId) : membership("join")(scene)),
  leave: membership("leave"),
  invite: membership("invite"),
  kick: membership("kick"),
  ban: membership("ban"),
  unban: membership("unban"),
  encrypt: eitherWay("enableEncryption", () => ["PUT", "state/m.room.encryption", ENCRYPTION]),
  async create(scene) {
    const { room, encrypted, history = "shared" } = scene.step;
    const roomId = await change<string>(scene, "createRoom", undefined, {
      name: room,
      encrypted,
      preset: scene.step.private ? "private_chat" : "public_chat",
      powerLevels: POWER_LEVELS,
      state: [{ type: "m.room.history_visibility", content: { history_visibility: history } }],
    });
    if (!roomId) return;
    scene.world.roomIds.set(room, roomId);
    if (!encrypted) return;
    // The judges of secrecy go by the server's state, and would pass a room that was never encrypted.
    const state = await scene.account.api("GET", `/v3/rooms/${roomId}/state`);
    if (!state.some(({ type }) => type === "m.room.encryption")) throw new Error("The new room is not encrypted.");
  },
  async upgrade(scene) {
    const roomId = await change<string>(scene, "upgradeRoom", scene.roomId, { version: "11" });
    if (roomId) scene.world.roomIds.set(scene.step.successor, roomId);
  },
  ignore(scene) {
    scene.account.everIgnored.add(scene.whom);
    return inTab(scene, (app) => app.call("ignoreUser", undefined, scene.whom));
  },
  async unignore(scene) {
    await inTab(scene, (app) => app.call("unignoreUser", undefined, scene.whom));
  },

  async signIn({ world, step, account }) {
    const isFirst = ![...world.devices.values()].some((other) => other.account === account);
    const device = await world.addDevice(step.by, account, step.on);
    if (isFirst) await awaitSignature(device);
    if (step.on !== "js-sdk") device.tap.syncDelayMs = world.story.syncDelayMs ?? 0;
  },
  async setUpRecovery(scene) {
    if (scene.device.trustedAt === Infinity) return;
    scene.account.recoveryKey = undefined;
    scene.account.recoveryKey = await inTab(scene, (app) => app.call("setUpRecovery", undefined));
    scene.device.hasBackup = scene.account.recoveryKey !== undefined;
  },
  async recover(scene) {
    const key = scene.account.recoveryKey;
    if (!key || !(await inTab(scene, (app) => app.call("recover", undefined, key).then(() => true)))) return;
    await awaitSignature(scene.device);
    scene.device.hasBackup = true;
  },
  async changePassword(scene) {
    const { world, account, device } = scene;
    if (!world.server.hasPasswords) return;
    const others = world.ours.filter((other) => other.account === account && other !== device);
    for (const other of others) other.isRetired = true;
    const [password, newPassword] = [account.password, randomUUID()];
    // If an answer is lost, only the server knows how far it got.
    await inTab(scene, (app) => app.call("changePassword", undefined, { password, newPassword }), 1).catch(
      (error: Error) => {
        if (!/^Error: The password was changed/.test(String(error)) && !TRANSIENT.test(String(error))) throw error;
      },
    );
    const isOver = () => !["/account/password", "/delete_devices"].some((path) => device.tap.isUnderWay(path));
    await vi.waitUntil(isOver, { timeout: SIGNING_MS });
    // The server may still be at work on a request whose tab was killed, and finish between two tries.
    await signInBare(account, [newPassword, password, newPassword]);
    const devices = others.map(({ session }) => session.deviceId);
    const auth = {
      type: "m.login.password",
      identifier: { type: "m.id.user", user: account.name },
      password: account.password,
    };
    await account.api("POST", "/v3/delete_devices", { devices, auth });
    for (const other of others) await other.switchOff();
  },

  async switchOff({ world, device }) {
    world.countFault({ chromium: "browser killed", disk: "process killed" }[device.on] ?? "device off");
    await device.switchOff();
  },
  switchOn: async ({ device }) => (await device.nextTab()) || device.openTab(),
  openTab: async ({ device }) => device.tabs.length < MOST_TABS && device.openTab(),
  async killTab({ world, device }) {
    world.countFault("tab killed");
    await device.replaceTab();
  },
  async holdSync({ world, step, device }) {
    world.countFault("sync held back");
    device.tap.syncHeldUntil = Date.now() + step.seconds * 1000;
  },
  async signInSlowly(scene) {
    const { world, step, account } = scene;
    const isFirst = ![...world.devices.values()].some((other) => other.account === account);
    world.countFault("sync held back");
    const device = await world.addDevice(step.by, account, step.on, Date.now() + step.seconds * 1000);
    device.tap.syncDelayMs = world.story.syncDelayMs ?? 0;
    // It signs itself once it is live, which the story does not wait for.
    if (isFirst) device.signing = awaitSignature(device).catch((error: Error) => void device.errors.push(`${error}`));
    await awaitProvisionalRooms({ ...scene, device });
  },
  async comeBack(scene) {
    if (await scene.device.nextTab()) await STEPS.switchOff(scene);
    await STEPS.holdSync(scene);
    await scene.device.openTab();
    await awaitProvisionalRooms(scene);
  },
  spoilSlidingSync: async ({ step, device }) => (device.tap.slidingFaults = step.count),
  awaitOutbox: (scene) =>
    whileSyncIsHeld(scene, async (app) =>
      (await app.outbox(scene.roomId)).every(({ sendState }) => sendState !== "queued" && sendState !== "sending"),
    ),
  releaseSync: async ({ device }) => (device.tap.syncHeldUntil = 0),
  async cutOff({ world, step, device }) {
    world.countFault("network cut");
    device.tap.cutOffUntil = Date.now() + step.seconds * 1000;
  },
};
