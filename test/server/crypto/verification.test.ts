import { indexedDbStorage, memoryStorage, sendToDevice, toDeviceMessages$ } from "matrix-stores";
import {
  acceptVerification,
  cancelVerification,
  confirmVerification,
  encryption,
  identity$,
  scanQrCode,
  setUpRecovery,
  startEmojiVerification,
  verifyOwnDevice,
  verifyUser,
} from "matrix-stores/crypto";
import { expect, inject, test } from "vitest";
import { collect, messagesOf, newClient, watch } from "../../support/clients/clients.js";
import { deferred } from "../../support/clients/deferred.js";
import {
  encryptedRoom,
  keyHolder,
  newDevice,
  nextStep,
  reaches,
  reads,
  timelineOf,
} from "../../support/clients/encrypted.js";
import { registerUser } from "../../support/bare-api/users.js";
import { useFakeIndexedDb } from "../../support/storage/fake-indexed-db.js";

useFakeIndexedDb();

const homeserver = inject("synapse");

async function byEmoji(asker, other, id) {
  await reaches(other, id, "incoming");
  await acceptVerification(other, id);
  await reaches(asker, id, "ready");
  await startEmojiVerification(asker, id);
  const [ours, theirs] = [await reaches(asker, id, "compare"), await reaches(other, id, "compare")];
  expect(ours.emoji).toHaveLength(7);
  expect(ours.emoji).toEqual(theirs.emoji);
}

async function confirmBoth(asker, other, id) {
  await Promise.all([confirmVerification(asker, id), confirmVerification(other, id)]);
  await Promise.all([reaches(asker, id, "done"), reaches(other, id, "done")]);
}

async function byQrCode(asker, other, id) {
  await reaches(other, id, "incoming");
  await acceptVerification(other, id);
  const { qrCode } = await reaches(other, id, "ready");
  expect(await reaches(asker, id, "ready")).toMatchObject({ canScan: true });
  await expect(scanQrCode(asker, id, [1, 2, 3])).rejects.toThrow("not the one for this verification");
  await scanQrCode(asker, id, qrCode);
  await reaches(other, id, "scanned");
  await confirmVerification(other, id);
  await Promise.all([reaches(asker, id, "done"), reaches(other, id, "done")]);
}

const methods = [
  ["emoji", (...sides) => byEmoji(...sides).then(() => confirmBoth(...sides))],
  ["QR code", byQrCode],
];

test.each(methods)(
  "a new device is verified by %s, from a tab that follows, and gets the secrets and so the history",
  async (_name, verify) => {
    const { ada, bob, roomId } = await encryptedRoom(homeserver);
    await setUpRecovery(ada.client);
    await bob.room.sendText("before");
    await reads(ada.timeline, ["before"]);
    const storage = memoryStorage();
    await nextStep(await newDevice(ada, { storage }), "verify-device");
    const follower = newClient({ storage, encryption: encryption() });
    await follower.start();
    await verify(follower, ada.client, await verifyOwnDevice(follower, { canScan: true }));
    expect((await nextStep(follower, "nothing")).get()).toMatchObject({ isVerified: true, backup: "on" });
    await reads(await timelineOf(follower, roomId), ["before"]);
  },
);

test("the backup's key is kept if it arrives while the server is being asked about the backup", async () => {
  const ada = await registerUser(homeserver);
  const first = await newDevice(ada);
  await setUpRecovery(first);
  const [secrets, asked, arrived] = [keyHolder(), deferred(), deferred()];
  let isSlow = false;
  const second = await newDevice(ada, {
    async fetch(request, init) {
      if (isSlow && request.url.endsWith("/room_keys/version")) await (asked.resolve(true), arrived.promise);
      return secrets.fetch(request, init);
    },
  });
  secrets.isHolding = true;
  await byQrCode(second, first, await verifyOwnDevice(second, { canScan: true }));
  // Three cross-signing keys, and the backup's.
  await expect.poll(() => secrets.held.length).toBeGreaterThanOrEqual(4);

  isSlow = true;
  await ada.api("PUT", `/v3/user/${ada.userId}/account_data/m.key_backup`, { enabled: true });
  await asked.promise;
  secrets.isHolding = false;
  const later = collect(toDeviceMessages$(second, "org.example.later"));
  await sendToDevice(first, "org.example.later", [{ userId: ada.userId, content: {} }]);
  await expect.poll(() => later).toHaveLength(1);
  arrived.resolve(true);
  expect((await nextStep(second, "nothing")).get().backup).toBe("on");
});

test.each(methods)("another user is verified by %s, and their messages with them", async (_name, verify) => {
  const { ada, bob } = await encryptedRoom(homeserver);
  await bob.room.sendText("hello");
  await reads(ada.timeline, ["hello"]);
  await verify(ada.client, bob.client, await verifyUser(ada.room, bob.userId, { canScan: true }));
  const identities = await Promise.all([
    watch(identity$(ada.client, bob.userId)),
    watch(identity$(bob.client, ada.userId)),
  ]);
  await expect.poll(() => identities.map((store) => store.get())).toEqual(["verified", "verified"]);
  await expect.poll(() => messagesOf(ada.timeline)[0].trust).toBe("verified");
});

test("emoji that do not match cancel it on both sides, and verify nobody", async () => {
  const { ada, bob } = await encryptedRoom(homeserver);
  const id = await verifyUser(ada.room, bob.userId);
  await expect(confirmVerification(ada.client, id)).rejects.toThrow("not in a phase");
  await byEmoji(ada.client, bob.client, id);
  await confirmVerification(ada.client, id);
  await cancelVerification(bob.client, id, { mismatch: true });
  expect(await reaches(ada.client, id, "cancelled")).toMatchObject({ code: "m.mismatched_sas", byUs: false });
  expect((await watch(identity$(ada.client, bob.userId))).get()).toBe("unverified");
});

test("what a leader leaves open is cancelled on both sides by the next, so that another try works", async () => {
  const { ada, bob } = await encryptedRoom(homeserver, { bob: { name: "bob", storage: indexedDbStorage() } });
  const laptop = await newDevice(ada, { name: "laptop", storage: indexedDbStorage() });
  async function interrupt(asker, other, id) {
    await byEmoji(asker, other, id);
    await asker.stop();
    await asker.start();
    expect(await reaches(asker, id, "cancelled")).toMatchObject({ code: "m.unknown_transaction", byUs: true });
    expect(await reaches(other, id, "cancelled")).toMatchObject({ code: "m.unknown_transaction", byUs: false });
  }
  await interrupt(bob.client, ada.client, await verifyUser(bob.room, ada.userId));
  await interrupt(laptop, ada.client, await verifyOwnDevice(laptop));

  const id = await verifyOwnDevice(laptop);
  await byEmoji(laptop, ada.client, id);
  // Keys in memory outlive a leader, and their verifications with them.
  await ada.client.stop();
  await ada.client.start();
  await ada.client.syncOnce();
  await confirmBoth(laptop, ada.client, id);
});
