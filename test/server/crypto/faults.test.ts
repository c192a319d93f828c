import { execFile } from "node:child_process";
import { promisify } from "node:util";
import {
  DeviceId,
  EncryptionSettings,
  initAsync,
  OlmMachine,
  RoomId,
  UserId,
} from "@matrix-org/matrix-sdk-crypto-wasm";
import { loaded, memoryStorage, SignedOutError } from "matrix-stores";
import {
  acceptVerification,
  changedIdentities$,
  confirmVerification,
  encryption,
  encryptionStatus$,
  exportKeyFile,
  identity$,
  importKeyFile,
  lookUpIdentity,
  recover,
  resetEncryption,
  setKeyBackup,
  setUpRecovery,
  startEmojiVerification,
  verifyUser,
} from "matrix-stores/crypto";
import { member } from "matrix-stores/testing";
import { expect, inject, onTestFinished, test, vi } from "vitest";
import { collect, eventsOf, newClient, pageToEnd, watch } from "../../support/clients/clients.js";
import {
  ENCRYPTED_ROOM,
  encryptedRoom,
  meddler,
  newDevice,
  nextStep,
  reaches,
  readings,
  reads,
  sealedEvents,
  timelineOf,
} from "../../support/clients/encrypted.js";
import { serverEvents, sharedRoom } from "../../support/bare-api/rooms.js";
import { registerUser } from "../../support/bare-api/users.js";

const homeserver = inject("synapse");
const backupOf = (user) => user.api("GET", "/v3/room_keys/version");

test("a replay is noticed however its base64 is padded", async () => {
  const { ada, bob, roomId, send } = await encryptedRoom(homeserver);
  // Of three lengths that differ by a block each, two need padding.
  const words = [0, 16, 32].map((more) => "pay Bob" + "!".repeat(more));
  for (const word of words) await ada.room.sendText(word);
  await reads(bob.timeline, words);
  for (const { content } of await sealedEvents(ada, roomId)) {
    const ciphertext = content.ciphertext.padEnd(Math.ceil(content.ciphertext.length / 4) * 4, "=");
    await send(ada, "m.room.encrypted", { ...content, ciphertext });
  }
  await reads(bob.timeline, [...words, "(invalid)", "(invalid)", "(invalid)"]);
});

test("a message that was cut in the middle of an emoji is sent, and holds up nothing", async () => {
  const { ada, bob } = await encryptedRoom(homeserver);
  await ada.room.sendText("soup 🍲".slice(0, -1));
  await ada.room.sendText("next");
  await reads(bob.timeline, ["soup \ufffd", "next"]);
});

test("a redaction inside an encrypted event, which no server has authorised, removes nothing", async () => {
  const { ada, bob, roomId, say, send } = await sharedRoom(homeserver, { ...ENCRYPTED_ROOM(), room_version: "11" });
  const redacts = await say(ada, "stays");
  for (let count = 0; count < 20; count++) await say(ada, "filler");
  // No client encrypts a redaction, so Bob uses the library by hand, and Ada gets his key in a file.
  await initAsync();
  const olm = await OlmMachine.initialize(new UserId(bob.userId), new DeviceId("BY_HAND"));
  await olm.shareRoomKey(new RoomId(roomId), [], new EncryptionSettings());
  const sealed = await olm.encryptRoomEvent(new RoomId(roomId), "m.room.redaction", JSON.stringify({ redacts }));
  await send(bob, "m.room.encrypted", JSON.parse(sealed));
  const client = await newDevice(ada);
  const file = OlmMachine.encryptExportedRoomKeys(await olm.exportRoomKeys(() => true), "pass", 10);
  await importKeyFile(client, file, "pass");

  const timeline = await timelineOf(client, roomId);
  await pageToEnd(timeline);
  expect(readings(timeline).filter((reading) => reading !== "filler")).toEqual(["stays"]);
});

test("who is verified follows our own identity: recovering brings it back, and a reset takes it away", async () => {
  const { ada, bob, roomId } = await encryptedRoom(homeserver);
  const id = await verifyUser(ada.room, bob.userId);
  await reaches(bob.client, id, "incoming");
  await acceptVerification(bob.client, id);
  await startEmojiVerification(bob.client, id);
  for (const { client } of [ada, bob]) await reaches(client, id, "compare").then(() => confirmVerification(client, id));
  await reaches(ada.client, id, "done");

  const recoveryKey = await setUpRecovery(ada.client);
  const client = await newDevice(ada);
  await lookUpIdentity(client, bob.userId);
  const identity = await watch(identity$(client, bob.userId));
  expect(identity.get()).toBe("unverified");
  await recover(client, recoveryKey);
  expect(identity.get()).toBe("verified");
  await resetEncryption(client, { password: ada.password });
  expect(identity.get()).toBe("changed-since-verified");
  expect((await watch(changedIdentities$(client.room(roomId)))).get()).toEqual([bob.userId]);
});

test("keys that a tab took in just before it closed are tried by the next", async () => {
  const { ada, bob, roomId } = await encryptedRoom(homeserver);
  await ada.room.sendText("old");
  await reads(bob.timeline, ["old"]);
  const file = await exportKeyFile(ada.client, "pass");
  const storage = memoryStorage();
  const closing = await newDevice(ada, { storage });
  await reads(await timelineOf(closing, roomId), ["(no-key)"]);
  let stopped: Promise<void> | undefined;
  const onProgress = () => (stopped ??= closing.stop());
  await expect(importKeyFile(closing, file, "pass", { onProgress })).rejects.toThrow();
  await stopped;
  const next = newClient({ storage, encryption: encryption() });
  await next.syncOnce();
  expect(readings(await timelineOf(next, roomId))).toEqual(["old"]);
});

test("a tab that closes while a reset waits for the password keeps the identity's keys", async () => {
  const ada = await registerUser(homeserver);
  const storage = memoryStorage();
  const closing = await newDevice(ada, { storage });
  await new Promise(
    (isAsked) => void resetEncryption(closing, { authenticate: () => new Promise(() => isAsked(true)) }),
  );
  await closing.stop();
  const next = newClient({ storage, encryption: encryption() });
  await next.syncOnce();
  expect((await watch(encryptionStatus$(next))).get()).toMatchObject({ next: "set-up-recovery", isVerified: true });
});

test("a server that refuses one-time keys stops neither messages nor the backup", async () => {
  const network = meddler();
  const { ada, bob } = await encryptedRoom(homeserver, { ada: { fetch: network.fetch } });
  const errors = collect(ada.client.errors$);
  const refusal = { errcode: "M_UNKNOWN", error: "One time key already exists" };
  network.change = ({ url }) => url.endsWith("/keys/upload") && Response.json(refusal, { status: 400 });
  // This uses up one of Ada's keys, which she then tries to replace.
  await bob.room.sendText("one");
  await expect.poll(() => errors).toMatchObject([{ status: 400 }]);
  await ada.room.sendText("two");
  await expect.poll(() => eventsOf(ada.timeline).at(-1).sendState).toMatch(/confirmed|failed/);
  await reads(bob.timeline, ["one", "two"]);
  await setUpRecovery(ada.client);
  await expect.poll(() => backupOf(ada)).toMatchObject({ count: 2 });
});

test("members whose server does not answer hold up no message", async () => {
  const network = meddler();
  const { ada, bob } = await encryptedRoom(homeserver, { ada: { fetch: network.fetch } });
  // This Synapse does not federate, so it lets none of them join, and fails to get their keys.
  const far = Array.from({ length: 100 }, (_, at) => member(`@far-${at}:down.example`));
  network.change = (request) =>
    request.url.includes("/members") &&
    fetch(request).then(async (answer) => Response.json({ chunk: [...(await answer.json()).chunk, ...far] }));
  await ada.room.sendText("one");
  await ada.room.sendText("two");
  await reads(bob.timeline, ["one", "two"]);
  expect(await loaded(ada.room.members$)).toHaveLength(102);
});

test("a user whom the server leaves out of its answer is not asked about over and over", async () => {
  const network = meddler();
  const client = await newDevice(await registerUser(homeserver), { fetch: network.fetch });
  await client.syncOnce();
  let asked = 0;
  network.change = ({ url }) => url.endsWith("/keys/query") && (asked++, Response.json({ device_keys: {} }));
  await lookUpIdentity(client, "@nobody:localhost");
  // Each piece of background work asks once.
  expect(asked).toBeGreaterThan(0);
  expect(asked).toBeLessThan(10);
});

test("a backup that another device replaces gets all keys again, and is not replaced for being locked", async () => {
  const { ada } = await encryptedRoom(homeserver);
  const other = await newDevice(ada);
  await recover(other, await setUpRecovery(ada.client));
  await other.stop();
  await ada.room.sendText("hello");
  await expect.poll(() => backupOf(ada)).toMatchObject({ count: 1 });
  await ada.client.stop();

  // The new backup is emptied, so that only the first device can put the key in it.
  await ada.api("DELETE", `/v3/room_keys/version/${(await backupOf(ada)).version}`);
  const recoveryKey = await setUpRecovery(other);
  const { version } = await backupOf(ada);
  await other.stop();
  await ada.api("DELETE", `/v3/room_keys/keys?version=${version}`);
  await ada.client.start();
  expect((await nextStep(ada.client, "enter-recovery-key")).get().backup).toBe("locked");
  await expect.poll(() => backupOf(ada)).toMatchObject({ version, count: 1 });

  await expect(setUpRecovery(ada.client)).rejects.toThrow("Call recover() first");
  await expect(setKeyBackup(ada.client, true)).rejects.toThrow("Call recover() first");
  await setKeyBackup(ada.client, true, { recoveryKey });
  expect([(await nextStep(ada.client, "nothing")).get().backup, (await backupOf(ada)).version]).toEqual([
    "on",
    version,
  ]);
});

test("a verification that nobody answers times out, and a key that reaches the backup late is still found", async () => {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "Date"], shouldAdvanceTime: true });
  onTestFinished(() => void vi.useRealTimers());
  const network = meddler();
  const { ada, bob, roomId } = await encryptedRoom(homeserver);
  const recoveryKey = await setUpRecovery(ada.client);
  await ada.room.sendText("late");
  await expect.poll(() => backupOf(ada)).toMatchObject({ count: 1 });
  let misses = 0;
  network.change = ({ url }) =>
    url.includes("/room_keys/keys/") && ++misses <= 4 && Response.json({ errcode: "M_NOT_FOUND" }, { status: 404 });
  const client = await newDevice(ada, { fetch: network.fetch });
  const timeline = await timelineOf(client, roomId);
  await recover(client, recoveryKey);
  const id = await verifyUser(bob.room, ada.userId);
  // The library times verifications by this clock.
  const clock = vi.spyOn(performance, "now").mockReturnValue(performance.now() + 3600_000);
  onTestFinished(() => clock.mockRestore());
  for (let hours = 0; hours < 5; hours++) {
    await client.syncOnce();
    vi.advanceTimersByTime(3600_001);
  }
  await reads(timeline, ["late", expect.stringContaining("verif")]);
  expect(await reaches(bob.client, id, "cancelled")).toMatchObject({ code: "m.timeout" });
});

test("a leader that learns of a sign-out in the middle of its work reports no fault", async () => {
  const [ada, bob] = await Promise.all([registerUser(homeserver), registerUser(homeserver)]);
  const [storage, network] = [memoryStorage(), meddler()];
  const deaf = { connect: (...given) => ({ ...storage.connect(...given), listen: () => () => undefined }) };
  const leader = await newDevice(ada, { storage: deaf, fetch: network.fetch });
  await leader.syncOnce();
  const errors = collect(leader.errors$);
  // The server is not told, so only the database can tell the leader.
  const other = newClient({ storage, fetch: async () => Response.json({}) });
  network.change = (request) =>
    request.url.endsWith("/keys/query") && fetch(request).then((answer) => other.signOut().then(() => answer));
  await expect(lookUpIdentity(leader, bob.userId)).rejects.toThrow(SignedOutError);
  expect([leader.session$.get().status, errors]).toEqual(["signed-out", []]);
});

test("a room stays encrypted for sending when a later state event blanks m.room.encryption", async () => {
  const { ada, bob, roomId } = await encryptedRoom(homeserver);
  await ada.api("PUT", `/v3/rooms/${roomId}/state/m.room.encryption`, {});
  await ada.client.syncOnce();
  await ada.room.sendText("still secret");
  await reads(bob.timeline, ["still secret"]);
  expect(JSON.stringify(await serverEvents(ada, roomId))).not.toContain("secret");
});

test("a Node process that has used encryption ends by itself after stop(), and logs nothing", async () => {
  const { ada, bob, roomId } = await encryptedRoom(homeserver, { bob: { allowUnsignedDevices: true } });
  const program = `
    import { filter, firstValueFrom } from "rxjs";
    import { createClient } from "./src/index.ts";
    import { encryption } from "./src/crypto/index.ts";
    const client = createClient({ encryption: encryption({ allowUnsignedDevices: true }) });
    await client.signIn(JSON.parse(process.env.SESSION));
    await client.start();
    await client.room(process.env.ROOM).sendText("goodbye");
    await firstValueFrom(client.events$.pipe(filter(({ event }) => event.content.body === "goodbye")));
    await client.stop();
    console.log(process.getActiveResourcesInfo().filter((kind) => kind === "Timeout").length);`;
  const env = { ...process.env, SESSION: JSON.stringify(ada.session), ROOM: roomId };
  const flags = ["--import", "tsx", "--input-type=module", "-e", program];
  expect(await promisify(execFile)(process.execPath, flags, { env, timeout: 50_000 })).toEqual({
    stdout: "0\n",
    stderr: "",
  });
  await reads(bob.timeline, ["goodbye"]);
});
