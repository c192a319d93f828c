import { randomBytes } from "node:crypto";
import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { Page } from "playwright-core";
import { afterAll, beforeAll, expect, inject, test } from "vitest";
import { diskProfile } from "../../support/browser/profile.js";
import { historyOf, sharedRoom } from "../../support/bare-api/rooms.js";
import { bodiesIn, errorsIn, sendFrom, serveTabSite, syncStatusIn, type TabSite } from "../../support/browser/tabs.js";

let site: TabSite;
beforeAll(async () => void (site = await serveTabSite()));
afterAll(() => site?.stop());

/** Random, since the browser compresses what it stores. */
const noise = (bytes: number) => randomBytes(bytes).toString("base64");

/** Ada's browser, caught up and stopped. `loseFiles` restarts it without the files that it keeps beside IndexedDB. */
async function adaOnDisk() {
  const room = await sharedRoom(inject("synapse"));
  const profile = diskProfile(site.url);
  const page = await profile.launch();
  await page.evaluate((session) => tab.create().signIn(session).then(tab.client.syncOnce), room.ada.session);
  const loseFiles = async (): Promise<Page> => {
    await page.context().close();
    const files = readdirSync(profile.folder, { recursive: true, withFileTypes: true }).filter(
      (entry) => entry.isFile() && entry.parentPath.includes(".indexeddb.blob"),
    );
    expect(files).not.toEqual([]);
    for (const { parentPath, name } of files) rmSync(join(parentPath, name));
    const next = await profile.launch();
    await next.evaluate(() => tab.create().start());
    return next;
  };
  return { ...room, page, loseFiles };
}

test.each([
  ["a room's own record", 0],
  ["a chunk of history", 60],
])("when the file of %s is lost, the cache is rebuilt and what was unsent is sent", async (_name, later) => {
  const { page, loseFiles, bob, roomId, say } = await adaOnDisk();
  const said = Array.from({ length: 4 + later }, (_, n) => `${n}`);
  for (const [n, body] of said.entries()) {
    await say(bob, body, n < 4 ? { padding: noise(30_000) } : {});
    if (n % 10 === 3) await page.evaluate(() => tab.client.syncOnce());
  }
  await sendFrom(page, roomId, "unsent");

  const next = await loseFiles();
  const paged = async () => {
    await next.evaluate((id) => tab.client.room(id).timeline().loadOlder(100), roomId);
    return bodiesIn(next, roomId);
  };
  await expect.poll(paged).toEqual([...said, "unsent"]);
  await expect.poll(() => historyOf(bob, roomId)).toEqual([...said, "unsent"]);
  // The head start can show and send all that before the rebuilding sync has ended.
  await expect.poll(() => syncStatusIn(next)).toBe("live");
  expect(await next.evaluate(() => tab.errors.map((error) => error.reason))).toEqual(["damaged"]);
});

test("a queued message whose file is lost is reported once, and the rest are sent", async () => {
  const { page, loseFiles, bob, roomId } = await adaOnDisk();
  // One letter beyond Latin-1 makes the browser store two bytes for each.
  for (const text of ["before", `ő${noise(45_000)}`, "after"]) await sendFrom(page, roomId, text);
  const next = await loseFiles();
  await expect.poll(() => historyOf(bob, roomId)).toEqual(["before", "after"]);
  await expect.poll(() => bodiesIn(next, roomId)).toEqual(["before", "after"]);
  expect(await errorsIn(next)).toEqual([expect.stringContaining('lost the file of a record in "outbox"')]);
});

test("an attachment whose file is lost fails with the cause, and its room goes on once it is discarded", async () => {
  const { page, loseFiles, bob, roomId } = await adaOnDisk();
  const key = await page.evaluate(
    (id) => tab.sdk.sendAttachment(tab.client.room(id), new File([new Uint8Array(200_000)], "plan.pdf")),
    roomId,
  );
  await sendFrom(page, roomId, "after");
  const next = await loseFiles();
  const attachment = () =>
    next.evaluate(
      async (id) => (await tab.messages(id)).map((item) => `${item.sendState} ${item.error?.message}`)[0],
      roomId,
    );
  await expect.poll(attachment).toMatch(/^failed .*plan\.pdf is gone/);
  await next.evaluate(({ roomId, key }) => tab.sdk.discardSend(tab.client.room(roomId), key), { roomId, key });
  await expect.poll(() => historyOf(bob, roomId)).toEqual(["after"]);
});
