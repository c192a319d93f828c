import { loginWithPassword, type Session } from "matrix-stores";
import type { Browser, Page } from "playwright-core";
import { afterAll, beforeAll, expect, inject, onTestFinished, test } from "vitest";
import { launchBrowser, openPage } from "../../support/browser/browser.js";
import { historyOf, sharedRoom } from "../../support/bare-api/rooms.js";
import { storageContract } from "../../support/storage/storage-contract.js";
import { startSynapse } from "../../support/servers/synapse.js";
import {
  announcedIn,
  crash,
  errorsIn,
  expectInAll,
  freeze,
  openBeside,
  requestsOf,
  sendFrom,
  serveTabSite,
  syncStatusIn,
  type TabSite,
} from "../../support/browser/tabs.js";
import { registerUser } from "../../support/bare-api/users.js";

let browser: Browser;
let site: TabSite;

beforeAll(async () => {
  [browser, site] = await Promise.all([launchBrowser(), serveTabSite()]);
});

afterAll(() => Promise.all([browser?.close(), site?.stop()]));

const hasSynced = async (page: Page) => (await requestsOf(page, /\/sync$/)).length > 0;

/** Pages of one profile that have no Web Locks, as on plain http. With a session they are live, and the first leads. */
async function locklessTabs(count: number, session?: Session) {
  const first = await openPage(browser, site.url);
  await first.context().addInitScript(() => Reflect.deleteProperty(Navigator.prototype, "locks"));
  await first.reload();
  const pages = [first];
  while (pages.length < count) pages.push(await openBeside(first));
  if (!session) return pages;
  for (const page of pages) {
    await page.evaluate((session) => tab.create().signIn(session).then(tab.client.start), session);
    await expect.poll(() => syncStatusIn(page)).toBe("live");
  }
  return pages;
}

test("leases keep the storage contract", async () => {
  const [page] = await locklessTabs(1);
  expect(await page.evaluate(() => "locks" in navigator)).toBe(false);
  for (const [rule, { expected }] of Object.entries(storageContract)) {
    const result = await page.evaluate((rule) => tab.storageContract[rule].run(tab.sdk.indexedDbStorage()), rule);
    expect.soft(result, rule).toEqual(expected);
  }
});

test("a lease has one holder among tabs", async () => {
  const pages = await locklessTabs(3);
  const count = (page: Page) =>
    page.evaluate(async () => {
      const { lock, transact } = tab.sdk.indexedDbStorage().connect("counter", () => undefined);
      const add = async () => {
        const next = ((await transact("read", (tx) => tx.get("sync", ""))) ?? 0) + 1;
        await transact("write", async (tx) => tx.put("sync", "", next));
        return next;
      };
      return Promise.all(Array.from({ length: 20 }, () => lock("count", {}, add)));
    });
  expect(new Set((await Promise.all(pages.map(count))).flat()).size).toBe(60);
});

test("a holder that answers keeps its lease for as long as it likes, and hears when it is stolen", async () => {
  const [holder, waiter] = await locklessTabs(2);
  await holder.evaluate(
    () =>
      new Promise((held) => {
        const { lock } = tab.sdk.indexedDbStorage().connect("long", () => undefined);
        lock("it", {}, () => new Promise(() => held(true))).catch((error) => tab.errors.push(error));
      }),
  );
  const outcomes = await waiter.evaluate(async () => {
    const { lock } = tab.sdk.indexedDbStorage().connect("long", () => undefined);
    const waited = await lock("it", { signal: AbortSignal.timeout(7000) }, async () => "ran").catch(({ name }) => name);
    return [waited, await lock("it", { steal: true }, async () => "stole")];
  });
  expect(outcomes).toEqual(["TimeoutError", "stole"]);
  await expect.poll(() => errorsIn(holder)).toEqual(["The lock was stolen."]);
});

test("one tab syncs, and another takes over when it crashes or freezes", async () => {
  const { ada, bob, say, roomId } = await sharedRoom(inject("synapse"));
  const [first, ...rest] = await locklessTabs(3, ada.session);
  await say(bob, "hello");
  await sendFrom(rest[0], roomId, "hi");
  await expectInAll([first, ...rest], announcedIn, ["hello", "hi"]);
  await expectInAll(rest, hasSynced, false);

  await crash(first);
  await sendFrom(rest[0], roomId, "after the crash");
  await expectInAll(rest, announcedIn, ["hello", "hi", "after the crash"]);
  const [leader, follower] = (await hasSynced(rest[0])) ? rest : rest.toReversed();
  const thaw = await freeze(leader);
  await sendFrom(follower, roomId, "after the freeze");
  await expect.poll(() => historyOf(bob, roomId)).toEqual(["hello", "hi", "after the crash", "after the freeze"]);
  await thaw();
  await expect.poll(() => leader.evaluate(() => tab.openSyncs)).toBe(0);
});

test("a page that is reloaded leaves no lease to wait for", async () => {
  const { ada } = await sharedRoom(inject("synapse"));
  const [page] = await locklessTabs(1, ada.session);
  const leases = () =>
    page.evaluate(async () => {
      const result = (request: IDBRequest) => new Promise((done) => (request.onsuccess = () => done(request.result)));
      const database = await result(indexedDB.open("matrix-stores-locks"));
      return result(database.transaction("leases").objectStore("leases").count());
    });
  expect(await leases()).toBe(1);
  await page.reload();
  await expect.poll(leases).toBe(0);
});

test("busy tabs use each refresh token once, and stay signed in", async () => {
  const { url: homeserver, stop } = await startSynapse({ refreshable_access_token_lifetime: "2s" });
  onTestFinished(stop);
  const { name: user, password } = await registerUser(homeserver);
  const pages = await locklessTabs(
    2,
    await loginWithPassword({ homeserver, user, password, requestRefreshToken: true }),
  );
  const used: string[] = [];
  const enough = new AbortController();
  pages[0].context().on("request", (request) => {
    if (request.method() === "POST" && request.url().endsWith("/refresh") && used.push(request.postData()) >= 5)
      enough.abort();
  });
  const busy = async (page: Page) => {
    while (!enough.signal.aborted)
      await page.evaluate(async () => {
        for (let n = 0; n < 10; n++)
          await tab.client.request({ method: "GET", path: "/_matrix/client/v3/account/whoami" });
      });
  };
  await Promise.all(pages.map(busy));
  expect(used).toEqual([...new Set(used)]);
  await expectInAll(pages, (page) => page.evaluate(() => tab.client.session$.get().status), "signed-in");
});
