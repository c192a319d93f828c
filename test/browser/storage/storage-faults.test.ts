import { randomBytes } from "node:crypto";
import type { Session } from "matrix-stores";
import type { Browser, Page } from "playwright-core";
import { afterAll, beforeAll, expect, inject, test } from "vitest";
import { launchBrowser, openPage } from "../../support/browser/browser.js";
import { session as scriptedSession } from "../../support/clients/clients.js";
import { diskProfile } from "../../support/browser/profile.js";
import { historyOf, sharedRoom } from "../../support/bare-api/rooms.js";
import {
  bodiesIn,
  errorsIn,
  openTabs,
  sendFrom,
  serveTabSite,
  syncStatusIn,
  type TabSite,
} from "../../support/browser/tabs.js";

let browser: Browser;
let site: TabSite;

beforeAll(async () => {
  [browser, site] = await Promise.all([launchBrowser(), serveTabSite()]);
});

afterAll(() => Promise.all([browser?.close(), site?.stop()]));

async function goLive(page: Page, session: Session) {
  await page.evaluate((session) => tab.create().signIn(session), session);
  await page.evaluate(() => tab.client.start());
  await expect.poll(() => syncStatusIn(page)).toBe("live");
}

const sessionIn = (page: Page) => page.evaluate(() => tab.client.session$.get().status);
const reasonsIn = (page: Page) =>
  page.evaluate(() => [...tab.errors, tab.client.sync$.get().error].flatMap((error) => error?.reason ?? []));

/** Pages back once, so that polling it reaches the room's start. */
async function pagedBodiesIn(page: Page, roomId: string) {
  await page.evaluate((id) => tab.client.room(id).timeline().loadOlder(100), roomId);
  return bodiesIn(page, roomId);
}

test("at its quota it says that storage is full and stays signed in, and with space again nothing is missing", async () => {
  const { ada, bob, roomId, say } = await sharedRoom(inject("synapse"));
  const page = await diskProfile(site.url).launch();
  const devtools = await page.context().newCDPSession(page);
  const { origin } = new URL(site.url);
  await devtools.send("Storage.overrideQuotaForOrigin", { origin, quotaSize: 600_000 });
  await goLive(page, ada.session);

  const expected = Array.from({ length: 25 }, (_, n) => `message ${n}`);
  // Random, since the browser compresses what it stores.
  for (const body of expected) await say(bob, body, { padding: randomBytes(40_000).toString("base64") });
  await expect.poll(() => reasonsIn(page)).toContain("full");
  const refusal = await page.evaluate(
    (id) =>
      tab.sdk.sendAttachment(tab.client.room(id), new File([new Uint8Array(2e6)], "big")).catch(({ reason }) => reason),
    roomId,
  );
  expect([refusal, await sessionIn(page)]).toEqual(["full", "signed-in"]);

  await devtools.send("Storage.overrideQuotaForOrigin", { origin });
  await sendFrom(page, roomId, "there is room");
  await expect.poll(() => historyOf(bob, roomId)).toEqual([...expected, "there is room"]);
  await expect.poll(() => pagedBodiesIn(page, roomId)).toEqual([...expected, "there is room"]);
});

test("when the browser closes and clears the database, every tab shows it, and a new sign-in reopens it", async () => {
  const { ada, bob, roomId, say } = await sharedRoom(inject("synapse"));
  const tabs = await openTabs(browser, site, 2, ada.session);
  const devtools = await tabs[0].context().newCDPSession(tabs[0]);
  await devtools.send("Storage.clearDataForOrigin", { origin: new URL(site.url).origin, storageTypes: "indexeddb" });
  await say(bob, "meanwhile");
  for (const page of tabs) await expect.poll(() => sessionIn(page)).toBe("signed-out");

  await tabs[1].evaluate((session) => tab.client.signIn(session), ada.session);
  await sendFrom(tabs[0], roomId, "back");
  for (const page of tabs) await expect.poll(() => bodiesIn(page, roomId)).toEqual(["meanwhile", "back"]);
  await expect.poll(() => historyOf(bob, roomId)).toEqual(["meanwhile", "back"]);
});

test("a damaged record rebuilds the cache, and what was unsent is sent", async () => {
  const { ada, bob, roomId, say } = await sharedRoom(inject("synapse"));
  await say(bob, "old");
  const [page] = await openTabs(browser, site, 1, ada.session);
  await page.evaluate(() => tab.client.stop());
  await sendFrom(page, roomId, "unsent");
  await page.evaluate(() =>
    tab.sdk
      .indexedDbStorage()
      .connect("default", () => undefined)
      .transact("write", async (tx) => {
        const [room] = await tx.list("rooms", "");
        room.tail.chunk.events[0] = null;
        tx.put("rooms", room.id, room);
      }),
  );

  await page.reload();
  await page.evaluate(() => tab.create().start());
  await expect.poll(() => bodiesIn(page, roomId)).toEqual(["old", "unsent"]);
  await expect.poll(() => historyOf(bob, roomId)).toEqual(["old", "unsent"]);
  expect(await reasonsIn(page)).toEqual(["damaged"]);
});

test("in a sandboxed frame, where IndexedDB is denied, it runs in memory and says so", async () => {
  const { ada, bob, roomId } = await sharedRoom(inject("synapse"));
  const page = await openPage(browser, site.url);
  await page.setContent(`<iframe sandbox="allow-scripts" src="${site.url}"></iframe>`);
  const frame = page.frames()[1] as unknown as Page;
  await frame.evaluate(() => tab.create().start());
  await frame.evaluate((session) => tab.client.signIn(session), ada.session);
  await sendFrom(frame, roomId, "from memory");
  await expect.poll(() => historyOf(bob, roomId)).toEqual(["from memory"]);
  expect(await errorsIn(frame)).toEqual([expect.stringMatching(/SecurityError.*Running in memory/)]);
});

test("after the whole browser is killed mid-sync, session, outbox and cache are back, and no event is skipped", async () => {
  const { ada, bob, roomId, say } = await sharedRoom(inject("synapse"));
  const profile = diskProfile(site.url);
  let page = await profile.launch();
  await goLive(page, ada.session);
  const said: string[] = [];
  const unsent: string[] = [];

  for (const round of [1, 2, 3]) {
    await page.evaluate(() => void (tab.lose = { requests: /\/send\// }));
    let isAlive = true;
    const talking = (async () => {
      while (isAlive && said.length < round * 100) await say(bob, `${said.push(`${said.length}`) - 1}`);
    })();
    const heard = async () => (await bodiesIn(page, roomId)).filter((body) => said.includes(body));
    const before = said.length;
    await expect.poll(async () => Number((await heard()).at(-1))).toBeGreaterThan(before + 2);
    const shown = await heard();
    unsent.push(`unsent ${round}`);
    await sendFrom(page, roomId, unsent.at(-1));
    await profile.kill();
    isAlive = false;
    await talking;

    page = await profile.launch();
    await page.evaluate(() => ((tab.lose = { requests: /./ }), tab.create().start()));
    expect(await sessionIn(page)).toBe("signed-in");
    expect(await bodiesIn(page, roomId)).toEqual(expect.arrayContaining([shown.at(-1), ...unsent]));
    await page.evaluate(async () => {
      await tab.client.stop();
      tab.lose = { requests: /\/send\// };
      await tab.client.start();
    });
    // A token that was ahead of the data would leave a hole that no gap marks, and so no paging fills.
    await expect.poll(() => pagedBodiesIn(page, roomId)).toEqual([...said, ...unsent]);
  }

  await page.reload();
  await page.evaluate(() => tab.create().syncOnce());
  expect(await historyOf(bob, roomId)).toEqual([...said, ...unsent]);
}, 120_000);

test("over a long run with a timeline open, the heap and the cache stop growing", async () => {
  const page = await openPage(browser, site.url);
  const devtools = await page.context().newCDPSession(page);
  const run = await page.evaluateHandle(async (session) => {
    const roomId = "!room:example.org";
    let [last, release, reached] = [0, () => {}, () => {}];
    const message = (n: number) => ({
      event_id: `$${n}`,
      type: "m.room.message",
      sender: `@user${n % 20}:example.org`,
      origin_server_ts: n,
      content: { msgtype: "m.text", body: `${n} `.padEnd(200, "x") },
    });
    const client = tab.sdk.createClient({
      async fetch(input) {
        const since = Number(new URL(input.url).searchParams.get("since"));
        if (since >= last) await new Promise<void>((resolve) => ((release = resolve), reached()));
        const events = Array.from({ length: 50 }, (_, n) => message(since + n));
        const join = { [roomId]: { timeline: { events, prev_batch: `${since}` } } };
        return Response.json({ next_batch: `${since + 50}`, rooms: { join } });
      },
    });
    await client.signIn(session);
    const { items$ } = client.room(roomId).timeline();
    for (const source of [items$, client.rooms$, client.events$]) source.subscribe();
    const disk = tab.sdk.indexedDbStorage().connect("default", () => undefined);
    return async (events: number) => {
      last = events;
      await new Promise<void>((resolve) => ((reached = resolve), release(), void client.start()));
      const stored = await disk.transact("read", async (tx) => [
        ...(await tx.list("chunks", "")),
        (await tx.get("rooms", roomId)).tail.chunk,
      ]);
      const items = items$.get();
      return {
        newest: items.at(-1).eventId,
        shown: items.length,
        stored: stored.flatMap((chunk) => chunk.events).length,
      };
    };
  }, scriptedSession);
  const heapAfter = async (events: number) => {
    const { newest, shown, stored } = await run.evaluate((until, events) => until(events), events);
    expect(newest).toBe(`$${events - 1}`);
    expect(shown).toBeLessThanOrEqual(1002);
    expect(stored).toBe(5000);
    await devtools.send("HeapProfiler.collectGarbage");
    return (await devtools.send("Runtime.getHeapUsage")).usedSize;
  };

  const settled = await heapAfter(6000);
  // Keeping 50 bytes of each further event would break this bound.
  expect((await heapAfter(21_000)) - settled).toBeLessThan(600_000);
}, 180_000);
