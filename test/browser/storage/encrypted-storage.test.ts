import { join } from "node:path";
import type { Page } from "playwright-core";
import { afterAll, beforeAll, expect, inject, test } from "vitest";
import { sharedRoom } from "../../support/bare-api/rooms.js";
import { buildModules, serveModules } from "../../support/browser/modules.js";
import { diskProfile } from "../../support/browser/profile.js";
import { bodiesIn, errorsIn, openBeside, sendFrom, type TabSite } from "../../support/browser/tabs.js";
import { messagesOf } from "../../support/clients/clients.js";
import { ENCRYPTED_ROOM, newDevice, reads, timelineOf } from "../../support/clients/encrypted.js";
import { foundIn } from "../../support/storage/disk.js";
import { storageContract } from "../../support/storage/storage-contract.js";

let site: TabSite;
beforeAll(async () => {
  site = await serveModules(await buildModules(["encrypted-storage-page.ts"]), "encrypted-storage-page.js");
});
afterAll(() => site?.stop());

const start = (page: Page, byte?: number) =>
  page.evaluate(
    (byte) => tab.create({ storage: storageWith(byte), encryption: secure.crypto.encryption() }).start(),
    byte,
  );

/** A browser on disk in which Ada has sent a message and a file, and which was then closed. */
async function usedProfile(byte?: number) {
  const profile = diskProfile(site.url);
  const [{ ada, bob, roomId }, page] = await Promise.all([
    sharedRoom(inject("synapse"), ENCRYPTED_ROOM()),
    profile.launch(),
  ]);
  const [bobs] = await Promise.all([newDevice(bob), start(page, byte)]);
  const timeline = await timelineOf(bobs, roomId);
  await page.evaluate((session) => tab.client.signIn(session), ada.session);
  await sendFrom(page, roomId, "gooseberry");
  await page.evaluate((id) => tab.sdk.sendAttachment(tab.client.room(id), new File(["loganberry"], "a.txt")), roomId);
  await reads(timeline, ["gooseberry", "a.txt"]);
  await page.evaluate(() => tab.client.stop());
  await page.context().close();
  const secrets = [ada.session.accessToken, "gooseberry", messagesOf(timeline)[1]!.content.file.key.k];
  // A field of the library's record of a Megolm session. Elsewhere in the profile, it is in the cached WASM.
  const found = [
    ...foundIn(profile.folder, secrets),
    ...foundIn(join(profile.folder, "Default/IndexedDB"), ["signing_key"]),
  ];
  return { profile, roomId, timeline, room: bobs.room(roomId), secrets, found };
}

test("the profile holds no token, message or key, and only the right key opens it", async () => {
  const { profile, roomId, room, timeline, found } = await usedProfile(1);
  expect(found).toEqual([]);
  const page = await profile.launch();
  await expect(start(page, 2)).rejects.toThrow(/key is not the one/);
  await expect(start(page)).rejects.toThrow(/is encrypted/);
  await page.reload();
  await start(page, 1);
  const follower = await openBeside(page);
  await start(follower, 1);
  await sendFrom(follower, roomId, "again");
  await reads(timeline, ["gooseberry", "a.txt", "again"]);
  await room.sendText("back");
  await expect.poll(() => bodiesIn(follower, roomId)).toEqual(["gooseberry", "a.txt", "again", "back"]);
  expect(await errorsIn(page)).toEqual([]);

  for (const [rule, { expected }] of Object.entries(storageContract))
    expect(await page.evaluate((rule) => tab.storageContract[rule].run(storageWith(1)), rule)).toEqual(expected);
});

test("a plain profile shows them all, and with its plain keys is refused with the way forward", async () => {
  const { profile, roomId, timeline, secrets, found } = await usedProfile();
  expect(found).toEqual([...secrets, "signing_key"]);
  const page = await profile.launch();
  await expect(start(page, 1)).rejects.toThrow(/set up recovery and sign out/);
  await page.reload();
  await start(page);
  await sendFrom(page, roomId, "still here");
  await reads(timeline, ["gooseberry", "a.txt", "still here"]);
  await page.evaluate(() => tab.client.signOut().then(tab.client.stop));
  await start(page, 1);
});
