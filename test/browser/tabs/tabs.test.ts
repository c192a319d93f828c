import type { Browser, Page } from "playwright-core";
import { afterAll, beforeAll, expect, inject, test } from "vitest";
import { launchBrowser, openPage } from "../../support/browser/browser.js";
import { historyOf, sharedRoom } from "../../support/bare-api/rooms.js";
import { storageContract } from "../../support/storage/storage-contract.js";
import {
  announcedIn,
  bodiesIn,
  crash,
  errorsIn,
  expectInAll,
  freeze,
  openBeside,
  openTabs,
  requestsOf,
  sendFrom,
  serveTabSite,
  syncStatusIn,
  type TabSite,
} from "../../support/browser/tabs.js";

const SYNC = /\/sync$/;
const SEND = /^PUT .*\/send\//;

let browser: Browser;
let site: TabSite;

beforeAll(async () => {
  [browser, site] = await Promise.all([launchBrowser(), serveTabSite()]);
});

afterAll(() => Promise.all([browser?.close(), site?.stop()]));

async function adaInTabs(count: number) {
  const room = await sharedRoom(inject("synapse"));
  const tabs = await openTabs(browser, site, count, room.ada.session);
  const [leader, ...followers] = tabs;
  return { ...room, tabs, leader, followers, bodies: (page: Page) => bodiesIn(page, room.roomId) };
}

const leaderLocks = (page: Page) =>
  page.evaluate(async () => {
    const { held, pending } = await navigator.locks.query();
    return [...held!, ...pending!].filter(({ name }) => name!.endsWith(":leader")).length;
  });

test("three tabs have one /sync at a time, and each is live, sends, pages and hears of events and typing", async () => {
  const { ada, bob, roomId, say } = await sharedRoom(inject("synapse"));
  const old = Array.from({ length: 22 }, (_, index) => `old ${index}`);
  for (const body of old) await say(bob, body);
  const tabs = await openTabs(browser, site, 3, ada.session);
  const bodies = (page: Page) => bodiesIn(page, roomId);
  await expectInAll(tabs, bodies, old.slice(2));

  for (const page of tabs.toReversed()) await page.evaluate((id) => tab.client.room(id).timeline().loadOlder(), roomId);
  await expectInAll(tabs, bodies, old);
  expect(await requestsOf(tabs[2], /\/messages$/)).not.toEqual([]);

  const fresh = ["from 0", "from 1", "from 2", "from Bob"];
  for (const [index, page] of tabs.entries()) await sendFrom(page, roomId, fresh[index]);
  await expectInAll(tabs, announcedIn, fresh.slice(0, 3));
  await say(bob, fresh[3]);
  await expectInAll(tabs, bodies, [...old, ...fresh]);
  await expectInAll(tabs, announcedIn, fresh);

  const typing = (page: Page) => page.evaluate((id) => tab.client.room(id).typing$.get(), roomId);
  await bob.api("PUT", `/v3/rooms/${roomId}/typing/${bob.userId}`, { typing: true, timeout: 30_000 });
  await expectInAll(tabs, typing, [bob.userId]);
  const late = await openBeside(tabs[0]);
  await late.evaluate(() => tab.create().start());
  await expectInAll([late], typing, [bob.userId]);

  expect(await Promise.all(tabs.map((page) => page.evaluate(() => tab.mostSyncs)))).toEqual([1, 0, 0]);
  await expectInAll(tabs, errorsIn, []);
});

test("signing in and out in one tab does so in all", async () => {
  const { ada } = await sharedRoom(inject("synapse"));
  const tabs = await openTabs(browser, site, 3);
  const state = (page: Page) =>
    page.evaluate(() => [
      tab.client.session$.get().status,
      tab.client.sync$.get().status,
      tab.client.rooms$.get().length,
    ]);
  await expectInAll(tabs, state, ["signed-out", "stopped", 0]);
  await tabs[1].evaluate((session) => tab.client.signIn(session), ada.session);
  await expectInAll(tabs, state, ["signed-in", "live", 1]);
  await tabs[2].evaluate(() => tab.client.signOut());
  await expectInAll(tabs, state, ["signed-out", "stopped", 0]);
  await expect.poll(() => leaderLocks(tabs[0])).toBe(0);
});

test.each([
  ["closes", (page: Page) => page.close()],
  ["crashes", crash],
])("another tab syncs within two seconds when the leader %s", async (_how, end) => {
  const { leader, followers, bob, say, bodies } = await adaInTabs(3);
  const takenOver = followers[0].waitForRequest(/\/sync\?/).then(() => Date.now());
  await end(leader);
  const ended = Date.now();
  expect((await takenOver) - ended).toBeLessThan(2000);
  await say(bob, "still there?");
  await expectInAll(followers, bodies, ["still there?"]);
  await expectInAll(followers, syncStatusIn, "live");
  expect(await requestsOf(followers[1], SYNC)).toEqual([]);
});

test.each([
  ["before the server has it", { requests: SEND }, []],
  ["after the server has it", { answers: /\/sync$|\/send\// }, ["one"]],
])("a leader closed in the middle of a send, %s, loses and doubles nothing", async (_when, lose, arrived) => {
  const { tabs, leader, followers, bob, roomId } = await adaInTabs(3);
  const echoes = (page: Page) =>
    page.evaluate(async (id) => (await tab.messages(id)).map((item) => [item.key, item.sendState]), roomId);
  await leader.evaluate((lose) => void (tab.lose = lose), lose);
  const [one, two] = [await sendFrom(leader, roomId, "one"), await sendFrom(followers[1], roomId, "two")];
  await expectInAll(tabs, echoes, [
    [one, "sending"],
    [two, "queued"],
  ]);
  await expect.poll(() => historyOf(bob, roomId)).toEqual(arrived);

  await leader.close();
  await expectInAll(followers, echoes, [
    [one, "confirmed"],
    [two, "confirmed"],
  ]);
  expect(await historyOf(bob, roomId)).toEqual(["one", "two"]);
  await expectInAll(followers, announcedIn, ["one", "two"]);
});

test("a frozen leader is replaced, and what it was fetching is never written", async () => {
  const { tabs, leader, followers, bob, say, roomId, bodies } = await adaInTabs(2);
  await leader.evaluate((id) => void tab.client.room(id).timeline().items$.subscribe(), roomId);
  await expectInAll(tabs, bodies, []);
  const thaw = await freeze(leader);
  // This answers the frozen tab's poll, which is out of date by the time it can be read.
  const eventId = await say(bob, "a secret");
  await bob.api("PUT", `/v3/rooms/${roomId}/redact/${eventId}/1`);
  await say(bob, "never mind");
  await expectInAll(followers, bodies, [undefined, "never mind"]);

  await thaw();
  await expect.poll(() => leaderLocks(leader)).toBe(2);
  await expectInAll(tabs, bodies, [undefined, "never mind"]);
  const syncs = await requestsOf(leader, SYNC);
  await sendFrom(leader, roomId, "back");
  await expectInAll(followers, announcedIn, ["never mind", "back"]);
  await expectInAll(tabs, bodies, [undefined, "never mind", "back"]);
  expect(await requestsOf(leader, SYNC)).toEqual(syncs);
  expect(await requestsOf(leader, SEND)).toEqual([]);
});

test("when a newer release upgrades the database, ours says so, leaves it the lead and wipes nothing", async () => {
  const { tabs, leader, ada } = await adaInTabs(2);
  const newer = await openBeside(leader);
  const storedUsers = () =>
    newer.evaluate(async () => {
      const result = (request: IDBRequest) =>
        new Promise((resolve) => (request.onsuccess = () => resolve(request.result)));
      const database = await result(indexedDB.open("matrix-stores:default", 1000));
      const accounts = await result(database.transaction("session").objectStore("session").getAll());
      database.close();
      return accounts.map((account) => account.session.userId);
    });
  expect(await storedUsers()).toEqual([ada.userId]);

  const message = "A newer release of this app has upgraded its database. Reload to use it.";
  const status = (page: Page) =>
    page.evaluate(() => [tab.client.sync$.get().status, tab.client.sync$.get().error?.message]);
  await expectInAll(tabs, errorsIn, [message]);
  await expectInAll(tabs, status, ["stopped", message]);
  await expect.poll(() => leaderLocks(newer)).toBe(0);

  await expect(leader.evaluate(() => tab.client.signOut())).rejects.toThrow(message);
  await leader.reload();
  await expect(leader.evaluate(() => tab.create().start())).rejects.toThrow(message);
  expect(await storedUsers()).toEqual([ada.userId]);
});

test("syncOnce in a follower has the leader catch up and send, and leaves no claim behind", async () => {
  const { leader, bob, say, roomId } = await adaInTabs(1);
  const visitor = await openBeside(leader);
  await say(bob, "news");
  const seen = await visitor.evaluate(async (id) => {
    await tab.create().room(id).sendText("reply");
    await tab.client.syncOnce();
    return (await tab.messages(id)).map((item) => `${item.content.body} ${item.sendState}`);
  }, roomId);
  expect(seen).toEqual(["news confirmed", "reply confirmed"]);
  expect(await requestsOf(visitor, /./)).toEqual([]);
  expect(await syncStatusIn(visitor)).toBe("stopped");
  await expect.poll(() => leaderLocks(visitor)).toBe(1);
});

test("a new tab that stops as soon as it has started does not wait for the leader, and leaves no claim", async () => {
  const { leader } = await adaInTabs(1);
  const page = await openBeside(leader);
  await page.evaluate(async () => {
    await tab.create().start();
    void tab.client.stop().then(() => (document.title = "stopped"));
  });
  await expect.poll(() => page.title()).toBe("stopped");
  await expect.poll(() => leaderLocks(page)).toBe(1);
});

test.each([
  ["DedicatedWorkerGlobalScope", () => void Object.assign(tab, { worker: new Worker("/worker.js") })],
  ["SharedWorkerGlobalScope", () => void Object.assign(tab, { worker: new SharedWorker("/worker.js") })],
  ["ServiceWorkerGlobalScope", async () => void (await navigator.serviceWorker.register("/worker.js"))],
])("a client in a %s restores, leads a page, and sends", async (scope, startWorker) => {
  const { ada, bob, say } = await sharedRoom(inject("synapse"));
  const page = await openPage(browser, site.url);
  await page.evaluate((session) => tab.create().signIn(session), ada.session);
  await page.evaluate(startWorker);
  await expect.poll(() => leaderLocks(page)).toBe(1);
  await page.evaluate(() => tab.client.start());
  await expect.poll(() => syncStatusIn(page)).toBe("live");
  await say(bob, "where are you?");
  await expect.poll(() => announcedIn(page)).toEqual(["where are you?", scope]);
  expect(await requestsOf(page, /./)).toEqual([]);
});

test("the browser's IndexedDB, locks and channels keep the storage contract", async () => {
  const page = await openPage(browser, site.url);
  for (const [rule, { expected }] of Object.entries(storageContract)) {
    const result = await page.evaluate((rule) => tab.storageContract[rule].run(tab.sdk.indexedDbStorage()), rule);
    expect.soft(result, rule).toEqual(expected);
  }
});

test("with no service worker, media that needs a token gets an object URL, revoked on unsubscribing", async () => {
  const { leader, ada } = await adaInTabs(1);
  const upload = await fetch(`${ada.session.homeserver}/_matrix/media/v3/upload`, {
    method: "POST",
    headers: { authorization: `Bearer ${ada.session.accessToken}` },
    body: "the file",
  });
  const reads = await leader.evaluate(
    async (uri) => {
      const media = tab.sdk.mediaUrl$(tab.client, uri);
      const subscription = media.subscribe();
      const { url } = await tab.sdk.loaded(media);
      const read = async () => (await fetch(url!).catch(() => new Response("revoked"))).text();
      const before = await read();
      subscription.unsubscribe();
      await Promise.resolve();
      return [before, await read()];
    },
    (await upload.json()).content_uri,
  );
  expect(reads).toEqual(["the file", "revoked"]);
});

test("when the tab that runs a handler closes, another is given the event that it had not finished", async () => {
  const { bob, say, leader, followers } = await adaInTabs(2);
  const handle = (page: Page, stuckAt?: string) =>
    page.evaluate((stuckAt) => {
      const bodies = (globalThis.handled = []);
      void tab.sdk.handleEvents(tab.client, { name: "notifier" }, async ({ event }) => {
        bodies.push(event.content.body);
        if (event.content.body === stuckAt) await new Promise(() => undefined);
      });
    }, stuckAt);
  const handledIn = (page: Page) => page.evaluate(() => globalThis.handled);
  await handle(followers[0], "two");
  await say(bob, "one");
  await expect.poll(() => handledIn(followers[0])).toEqual(["one"]);
  await handle(leader);
  for (const body of ["two", "three"]) await say(bob, body);
  await expect.poll(() => announcedIn(leader)).toEqual(["one", "two", "three"]);
  await expect.poll(() => handledIn(followers[0])).toEqual(["one", "two"]);
  expect(await handledIn(leader)).toEqual([]);
  await followers[0].close();
  await expect.poll(() => handledIn(leader)).toEqual(["two", "three"]);
  expect(await errorsIn(leader)).toEqual([]);
});
