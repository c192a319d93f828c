import { BackupDecryptionKey } from "@matrix-org/matrix-sdk-crypto-wasm";
import { loaded } from "matrix-stores";
import {
  encryptionStatus$,
  recover,
  resetEncryption,
  restoreBackup,
  setKeyBackup,
  setUpRecovery,
} from "matrix-stores/crypto";
import { expect, inject, onTestFinished, test, vi } from "vitest";
import { collect } from "../../support/clients/clients.js";
import { ENCRYPTED_ROOM, meddler, newDevice, nextStep } from "../../support/clients/encrypted.js";
import { registerUser } from "../../support/bare-api/users.js";

const ALGORITHM = "m.megolm_backup.v1.curve25519-aes-sha2";
const BACKUP = "m.megolm_backup.v1";
const SIGNING = ["master", "self_signing", "user_signing"].map((name) => `m.cross_signing.${name}`);
const statusOf = (client) => loaded(encryptionStatus$(client));

/** An account whose one device has one room key. */
async function account(options = {}) {
  const ada = await registerUser(inject("synapse"));
  const { room_id: roomId } = await ada.api("POST", "/v3/createRoom", ENCRYPTED_ROOM());
  const client = await newDevice(ada, options);
  await client.room(roomId).sendText("history");
  const data = (method: string, type: string, body?) =>
    ada.api(method, `/v3/user/${ada.userId}/account_data/${type}`, body);
  const backup = () => ada.api("GET", "/v3/room_keys/version");
  return {
    ada,
    client,
    data,
    backup,
    deleteBackup: async () => ada.api("DELETE", `/v3/room_keys/version/${(await backup()).version}`),
    /** Leaves the secrets as any other client writes them. */
    async stripLabels() {
      for (const type of [...SIGNING, BACKUP]) {
        const entries = Object.entries((await data("GET", type)).encrypted);
        const encrypted = entries.map(([id, { iv, ciphertext, mac }]) => [id, { iv, ciphertext, mac }]);
        await data("PUT", type, { encrypted: Object.fromEntries(encrypted) });
      }
      await client.syncOnce();
    },
    async expectRecoverable(recoveryKey: string) {
      await expect.poll(backup).toMatchObject({ count: 1 });
      const fresh = await newDevice(ada);
      await recover(fresh, recoveryKey);
      expect([(await statusOf(fresh)).next, await restoreBackup(fresh)]).toEqual(["nothing", 1]);
    },
  };
}

test("a backup that is made without the recovery key shows on every device until recovery opens it", async () => {
  const { ada, client, backup, expectRecoverable } = await account();
  await setKeyBackup(client, false);
  const recoveryKey = await setUpRecovery(client);
  await setKeyBackup(client, true);
  expect(await statusOf(client)).toMatchObject({ next: "set-up-recovery", hasRecovery: true, backup: "on" });
  const { version } = await backup();

  const other = await newDevice(ada);
  await recover(other, recoveryKey);
  await setKeyBackup(other, true);
  expect(await statusOf(other)).toMatchObject({ next: "set-up-recovery", backup: "locked" });
  await setKeyBackup(client, false);
  expect((await statusOf(client)).next).toBe("set-up-recovery");
  await setKeyBackup(client, true);

  await recover(client, recoveryKey);
  expect((await statusOf(client)).next).toBe("nothing");
  await nextStep(other, "enter-recovery-key");
  await expectRecoverable(recoveryKey);
  expect((await backup()).version).toBe(version);
});

test("a backup that another client deleted is noticed, and the old secret never passes for the next one's", async () => {
  const { client, deleteBackup, stripLabels, expectRecoverable } = await account();
  await setUpRecovery(client);
  await stripLabels();
  expect((await statusOf(client)).next).toBe("nothing");
  await deleteBackup();
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 61_000, shouldAdvanceTime: true });
  onTestFinished(() => void vi.useRealTimers());
  await client.syncOnce();
  expect(await statusOf(client)).toMatchObject({ next: "set-up-recovery", backup: "off" });

  const shown = collect(encryptionStatus$(client));
  await setKeyBackup(client, true);
  expect(shown.at(-1).backup).toBe("on");
  expect(shown.map(({ next }) => next)).not.toContain("nothing");
  await expectRecoverable(await setUpRecovery(client));
});

test("a backup that another client put in place of ours leads through recovery to a new one", async () => {
  const { ada, client, stripLabels, expectRecoverable } = await account();
  const recoveryKey = await setUpRecovery(client);
  await stripLabels();
  await client.stop();
  const auth_data = { public_key: BackupDecryptionKey.createRandomKey().megolmV1PublicKey.publicKeyBase64 };
  await ada.api("POST", "/v3/room_keys/version", { algorithm: ALGORITHM, auth_data });
  await client.syncOnce();
  // Only the recovery key can tell whether recovery opens this backup, so it is not replaced before that.
  expect(await statusOf(client)).toMatchObject({ next: "enter-recovery-key", backup: "untrusted" });
  await expect(setUpRecovery(client)).rejects.toThrow("Call recover() first");
  await client.start();
  await recover(client, recoveryKey);
  await nextStep(client, "set-up-recovery");
  await expectRecoverable(await setUpRecovery(client));
});

test("recovery that holds an earlier identity shows, and a device with the present one mends it", async () => {
  const { ada, client, data, expectRecoverable } = await account();
  const recoveryKey = await setUpRecovery(client);
  const defaultKey = await data("GET", "m.secret_storage.default_key");
  await resetEncryption(client, { password: ada.password });
  // As a client leaves it that resets the identity alone.
  await data("PUT", "m.secret_storage.default_key", defaultKey);
  await client.syncOnce();
  expect(await statusOf(client)).toMatchObject({ next: "set-up-recovery", hasRecovery: true });
  await expect(recover(await newDevice(ada), recoveryKey)).rejects.toMatchObject({
    name: "RecoveryError",
    message: expect.stringContaining("current identity"),
  });
  await recover(client, recoveryKey);
  await expectRecoverable(recoveryKey);
});

test("recovery that lacks a secret, or its key's description, does not count", async () => {
  const { client, data } = await account();
  const recoveryKey = await setUpRecovery(client);
  await data("PUT", SIGNING[0], {});
  await nextStep(client, "set-up-recovery");
  await recover(client, recoveryKey);
  await nextStep(client, "nothing");
  await data("PUT", `m.secret_storage.key.${(await data("GET", "m.secret_storage.default_key")).key}`, {});
  expect((await nextStep(client, "set-up-recovery")).get().hasRecovery).toBe(false);
});

test("a reset that fails halfway leaves no recovery that seems to work", async () => {
  const network = meddler();
  const { ada, client, stripLabels } = await account({ fetch: network.fetch });
  await setUpRecovery(client);
  await stripLabels();
  network.change = ({ method, url }) =>
    method === "POST" && url.endsWith("/room_keys/version") && Response.json({}, { status: 500 });
  await expect(resetEncryption(client, { password: ada.password })).rejects.toMatchObject({ status: 500 });
  expect(await statusOf(client)).toMatchObject({ next: "set-up-recovery", hasRecovery: false });
});

test("a device that has not heard of a reset does not put its old keys in place of the new recovery", async () => {
  const { ada, client } = await account();
  await setUpRecovery(client);
  const network = meddler();
  const other = await newDevice(ada, { fetch: network.fetch });
  await resetEncryption(other, { password: ada.password });
  await recover(client, await setUpRecovery(other));
  network.change = ({ url }) => url.includes("/sync?") && new Promise(() => undefined);
  // This ends the poll that is already under way.
  await ada.api("PUT", `/v3/user/${ada.userId}/account_data/org.example.nudge`, {});
  await setKeyBackup(client, false);
  await resetEncryption(client, { password: ada.password });
  await expect(setUpRecovery(other)).rejects.toThrow("does not have the account's secrets");
});

test("changes that are asked for together take turns", async () => {
  const { client, backup, expectRecoverable } = await account();
  const [, , recoveryKey] = await Promise.all([
    setUpRecovery(client),
    setKeyBackup(client, true),
    setUpRecovery(client),
  ]);
  expect((await backup()).version).toBe("1");
  await expectRecoverable(recoveryKey);
});
