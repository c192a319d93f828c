import { OlmMachine } from "@matrix-org/matrix-sdk-crypto-wasm";
import {
  exportKeyFile,
  importKeyFile,
  recover,
  resetEncryption,
  restoreBackup,
  setKeyBackup,
  setUpIdentity,
  setUpRecovery,
} from "matrix-stores/crypto";
import { expect, inject, test } from "vitest";
import { messagesOf } from "../../support/clients/clients.js";
import { encryptedRoom, newDevice, nextStep, reads, timelineOf } from "../../support/clients/encrypted.js";
import { registerUser } from "../../support/bare-api/users.js";

const homeserver = inject("synapse");
const backupOf = (user) => user.api("GET", "/v3/room_keys/version");
const utf16 = (text: string) => Buffer.from(`\ufeff${text}`, "utf16le");

async function roomWithHistory() {
  const scene = await encryptedRoom(homeserver);
  await scene.ada.room.sendText("mine");
  await reads(scene.bob.timeline, ["mine"]);
  await scene.bob.room.sendText("theirs");
  await reads(scene.ada.timeline, ["mine", "theirs"]);
  return scene;
}

test("a new device reads history with the recovery key alone, and can then send", async () => {
  const { ada, bob, roomId } = await roomWithHistory();
  await nextStep(ada.client, "set-up-recovery");
  const recoveryKey = await setUpRecovery(ada.client);
  expect((await nextStep(ada.client, "nothing")).get()).toEqual({
    next: "nothing",
    isVerified: true,
    hasRecovery: true,
    backup: "on",
  });
  await expect.poll(() => backupOf(ada)).toMatchObject({ count: 2 });
  await ada.client.signOut();

  const client = await newDevice(ada);
  const timeline = await timelineOf(client, roomId);
  await nextStep(client, "verify-device");
  await client.room(roomId).sendText("held");
  await reads(timeline, ["(no-key)", "(no-key)", "held"]);
  await recover(client, recoveryKey);
  await nextStep(client, "nothing");
  await reads(timeline, ["mine", "theirs", "held"]);
  await reads(bob.timeline, ["mine", "theirs", "held"]);
  expect(messagesOf(timeline)[1].trust).toBe("unproven");
  const progress = [];
  await expect.poll(() => restoreBackup(client, { onProgress: (...step) => progress.push(step) })).toBe(3);
  expect(progress.at(-1)).toEqual([3, 3]);
});

test("a recovery key is accepted as people paste or save it, and a wrong one says what is wrong", async () => {
  const ada = await registerUser(homeserver);
  const client = await newDevice(ada);
  await expect(recover(client, "anything")).rejects.toMatchObject({ name: "RecoveryError", reason: "not-set-up" });
  const old = await setUpRecovery(client);
  const key = await setUpRecovery(client);
  expect(key).toMatch(/^(\w{4} ){11}\w{4}$/);
  const pasted = [
    key.replaceAll(" ", ""),
    `\ufeff ${key}\r\n`,
    `“${key.replaceAll(" ", "\u00a0")}”`,
    key.replaceAll(" ", "\n\u200b"),
    `Estelle’s clé de récupération:\n${key}\n(keep this safe)`,
    new Blob([key, "\n"]),
    utf16(key),
    utf16(key).swap16(),
    key.replaceAll(" ", "-"),
    `Old: ${old}\nNew: ${key}`,
  ];
  for (const form of pasted) await expect(recover(client, form)).resolves.toBeUndefined();

  const mistyped = key.replace(/.$/, (last) => (last === "a" ? "b" : "a"));
  for (const [wrong, message] of [
    [old, "not this account's current one"],
    [mistyped, "mistyped"],
    [key.slice(0, -5), "has 44 characters"],
    [`0${key.slice(1)}`, "character 1 cannot"],
    [new Blob([]), "is empty"],
    [key.toUpperCase(), "capitals"],
    [key.toLowerCase(), "lower case"],
    [`e${key.slice(1)}`, "wrong case"],
    [`Recovery key: ${key.slice(0, -1)}\n`, "has 47 characters"],
  ]) {
    const refusal = await recover(client, wrong).catch((error) => error);
    expect(refusal.message).toContain(message);
    expect(refusal.message).not.toContain(key.slice(5, 14));
  }
});

test("a passphrase recovers too", async () => {
  const ada = await registerUser(homeserver);
  await setUpRecovery(await newDevice(ada), { passphrase: "correct horse ☃" });
  const client = await newDevice(ada);
  await expect(recover(client, "wrong horse")).rejects.toMatchObject({ reason: "wrong" });
  await recover(client, "correct horse ☃\n");
  expect((await nextStep(client, "nothing")).get().isVerified).toBe(true);
});

test("on an account with a passphrase, a damaged recovery key still says what is wrong with it", async () => {
  const client = await newDevice(await registerUser(homeserver));
  const key = await setUpRecovery(client, { passphrase: "horse" });
  await expect(recover(client, key.slice(0, -1))).rejects.toThrow("has 47 characters");
  await expect(recover(client, key.slice(1).replaceAll(" ", ""))).rejects.toThrow("has 47 characters");
  await expect(recover(client, key.toUpperCase())).rejects.toThrow("capitals");
  const sentence = "estuary horses are never quite correct about staples";
  await expect(recover(client, sentence)).rejects.toMatchObject({ reason: "wrong" });
});

test("a passphrase is accepted in either Unicode form, also where the key's description has no check", async () => {
  const ada = await registerUser(homeserver);
  const client = await newDevice(ada);
  const [composed, decomposed] = ["NFC", "NFD"].map((form) => "crème brûlée".normalize(form));
  const file = await exportKeyFile(client, composed);
  expect(await importKeyFile(client, file, `${decomposed}\n`)).toEqual({ imported: 0, total: 0 });
  await setUpRecovery(client, { passphrase: decomposed });
  await recover(client, Buffer.from(composed, "latin1"));

  const data = `/v3/user/${ada.userId}/account_data/m.secret_storage`;
  const description = `${data}.key.${(await ada.api("GET", `${data}.default_key`)).key}`;
  await ada.api("PUT", description, { ...(await ada.api("GET", description)), iv: undefined, mac: undefined });
  await recover(client, composed);
  await expect(recover(client, "creme")).rejects.toMatchObject({ reason: "wrong" });
});

test("an argument in the wrong place is refused, and not ignored", async () => {
  const client = await newDevice(await registerUser(homeserver));
  await expect(setUpRecovery(client, "horse")).rejects.toThrow("{ passphrase }");
  await expect(setUpRecovery(client, { passphrase: null })).rejects.toThrow("must be a string");
  await expect(setKeyBackup(client, { enabled: false })).rejects.toThrow("true or false");
  await expect(setKeyBackup(client, true, "EsTc")).rejects.toThrow("{ recoveryKey }");
  await expect(recover(client, { passphrase: "horse" })).rejects.toThrow("A recovery key or passphrase must be text");
  await expect(importKeyFile(client, "file")).rejects.toThrow("needs its passphrase");
});

test("every export in a key file is imported, or the one that fails is named", async () => {
  const { ada, roomId } = await roomWithHistory();
  const keys = JSON.parse(OlmMachine.decryptExportedRoomKeys(await exportKeyFile(ada.client, "pass"), "pass"));
  const sealed = (key, passphrase = "pass") =>
    OlmMachine.encryptExportedRoomKeys(JSON.stringify([key]), passphrase, 10);
  const client = await newDevice(ada);
  const [first, second] = keys.map((key) => sealed(key));
  await expect(importKeyFile(client, first + sealed(keys[1], "other"), "pass")).rejects.toThrow("export 2 of the 2");
  await expect(importKeyFile(client, first.slice(0, -60) + second, "pass")).rejects.toThrow("Export 1 of the 2");
  expect(await importKeyFile(client, `${first}\nLaptop:\n${second}`, "pass")).toEqual({ imported: 2, total: 2 });
  await reads(await timelineOf(client, roomId), ["mine", "theirs"]);
});

test("a reset that is given up changes nothing, and one that goes through starts afresh", async () => {
  const ada = await registerUser(homeserver);
  const first = await newDevice(ada);
  const key = await setUpRecovery(first);
  await expect(resetEncryption(first, { password: "wrong" })).rejects.toMatchObject({ status: 401 });
  expect((await nextStep(first, "nothing")).get().isVerified).toBe(true);

  const second = await newDevice(ada);
  const { version } = await backupOf(ada);
  await resetEncryption(second, { password: ada.password });
  await nextStep(second, "set-up-recovery");
  await nextStep(first, "verify-device");
  expect((await backupOf(ada)).version).not.toBe(version);
  await expect(recover(first, key)).rejects.toMatchObject({ reason: "not-set-up" });
  await recover(first, await setUpRecovery(second));
  await nextStep(first, "nothing");
});

test("where the first keys need the user's say-so, the status asks for it", async () => {
  const ada = await registerUser(homeserver);
  // Synapse asks nothing for an account's first keys, so its older answer is scripted.
  const guarded = async (request, init) =>
    request.url.endsWith("/device_signing/upload") && !(await request.clone().json()).auth
      ? Response.json({ session: "s", flows: [{ stages: ["m.login.password"] }] }, { status: 401 })
      : fetch(request, init);
  const client = await newDevice(ada, { fetch: guarded });
  await nextStep(client, "set-up-identity");
  await setUpIdentity(client, { password: ada.password });
  expect((await nextStep(client, "set-up-recovery")).get().isVerified).toBe(true);
});

test("m.key_backup is honoured, and set by turning backup on", async () => {
  const { ada } = await roomWithHistory();
  await setKeyBackup(ada.client, false);
  const recoveryKey = await setUpRecovery(ada.client);
  await expect(backupOf(ada)).rejects.toThrow("M_NOT_FOUND");
  expect((await nextStep(ada.client, "nothing")).get().backup).toBe("off");
  await setKeyBackup(ada.client, true, { recoveryKey });
  expect(await ada.api("GET", `/v3/user/${ada.userId}/account_data/m.key_backup`)).toEqual({ enabled: true });
  await expect.poll(() => backupOf(ada)).toMatchObject({ count: 2 });
  const client = await newDevice(ada);
  await recover(client, recoveryKey);
  expect(await restoreBackup(client)).toBe(2);
});

test("no key goes to a backup that none of the user's devices vouches for", async () => {
  const { ada } = await roomWithHistory();
  await ada.client.stop();
  const auth_data = { public_key: "hSDwCYkwp1R0i33ctD73Wg2/Og0mOBr066SpjqqbTmo" };
  await ada.api("POST", "/v3/room_keys/version", { algorithm: "m.megolm_backup.v1.curve25519-aes-sha2", auth_data });
  await ada.client.syncOnce();
  expect((await nextStep(ada.client, "set-up-recovery")).get().backup).toBe("untrusted");
  expect((await backupOf(ada)).count).toBe(0);
});

test("a key file is the spec's, is accepted as people save it, and a wrong one says what is wrong", async () => {
  const { ada, roomId } = await roomWithHistory();
  const file = await exportKeyFile(ada.client, "pass");
  const keys = JSON.parse(OlmMachine.decryptExportedRoomKeys(file, "pass"));
  expect(keys).toMatchObject([{ room_id: roomId }, { room_id: roomId }]);

  const client = await newDevice(ada);
  const timeline = await timelineOf(client, roomId);
  await reads(timeline, ["(no-key)", "(no-key)"]);
  await expect(importKeyFile(client, file, "wrong")).rejects.toMatchObject({
    name: "KeyFileError",
    reason: "wrong-passphrase",
  });
  await expect(importKeyFile(client, file.slice(0, -60), "pass")).rejects.toThrow("END MEGOLM");
  await expect(importKeyFile(client, "hello", "pass")).rejects.toThrow("BEGIN MEGOLM");

  const theirs = OlmMachine.encryptExportedRoomKeys(JSON.stringify(keys), "pass", 10);
  const progress = [];
  expect(await importKeyFile(client, theirs, "pass", { onProgress: (...step) => progress.push(step) })).toEqual({
    imported: 2,
    total: 2,
  });
  expect([messagesOf(timeline).map((item) => item.content.body), progress]).toEqual([["mine", "theirs"], [[2, 2]]]);
  for (const form of [
    `\ufeff${theirs.replaceAll("\n", "\r\n")}`,
    `My keys:\n  ${theirs.replaceAll("\n", " ")}\n\n`,
    new Blob([utf16(theirs)]),
    theirs.replace(/^/gm, "> "),
    theirs.replaceAll("-----", "——-"),
  ]) {
    expect(await importKeyFile(client, form, "pass")).toEqual({ imported: 0, total: 2 });
  }
});
