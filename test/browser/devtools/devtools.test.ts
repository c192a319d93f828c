import { readFile } from "node:fs/promises";
import { loaded, outbox$, sendAttachment } from "matrix-stores";
import { replay } from "matrix-stores/testing";
import type { Browser, Locator, Page } from "playwright-core";
import { afterAll, beforeAll, expect, inject, onTestFinished, test } from "vitest";
import { sharedRoom } from "../../support/bare-api/rooms.js";
import { launchBrowser, openPage } from "../../support/browser/browser.js";
import { buildModules, serveModules } from "../../support/browser/modules.js";
import { button, expectNoFinding } from "../../support/browser/showcase.js";
import { bodiesIn, errorsIn, openBeside, sendFrom, syncStatusIn, type TabSite } from "../../support/browser/tabs.js";
import { bodies, messagesOf, watch } from "../../support/clients/clients.js";
import { ENCRYPTED_ROOM, newDevice, timelineOf } from "../../support/clients/encrypted.js";

const homeserver = inject("synapse");
const MARKUP = '<img src=x onerror="document.title=1">';

let browser: Browser;
let site: TabSite;
beforeAll(async () => {
  const [launched, files] = await Promise.all([launchBrowser(), buildModules(["devtools-page.ts"])]);
  [browser, site] = [launched, await serveModules(files, "devtools-page.js")];
});
afterAll(() => Promise.all([browser?.close(), site?.stop()]));

const panelOf = (page: Page) => page.getByRole("complementary", { name: "matrix-stores devtools" });
const rowsOf = (within: Locator) =>
  within
    .locator("tr:has(td)")
    .evaluateAll((rows) => rows.map((row) => [...row.children].map((cell) => cell.textContent.trim())));
const syncIs = (page: Page, status: string) => expect.poll(() => syncStatusIn(page)).toBe(status);
const mount = (page: Page) => page.evaluate(() => void (window.unmount = devtools.mountDevtools(tab.client)));

async function view(page: Page, name: string | RegExp) {
  await button(panelOf(page), name).click();
  return () => rowsOf(panelOf(page));
}

/** Ada's tab is live and shows the room, and only then gets the devtools. */
async function adaInTab({ isEncrypted = false } = {}) {
  const [shared, page] = await Promise.all([
    sharedRoom(homeserver, isEncrypted ? ENCRYPTED_ROOM() : { name: MARKUP }),
    openPage(browser, site.url),
  ]);
  await page.evaluate((isEncrypted) => (isEncrypted ? secure.start() : tab.create().start()), isEncrypted);
  await page.evaluate((session) => tab.client.signIn(session), shared.ada.session);
  await syncIs(page, "live");
  await page.evaluate((roomId) => {
    window.watching = tab.client.room(roomId).timeline().items$.subscribe();
  }, shared.roomId);
  await mount(page);
  return { ...shared, page, panel: panelOf(page), timeline: `timeline.items$ ${shared.roomId}` };
}

/** Opens every level of the chosen store's value, and gives its text. */
async function wholeValue(panel: Locator) {
  const value = panel.getByRole("region", { name: "Value" });
  const openAll = (root: Element) => root.querySelectorAll("details").forEach((one) => (one.open = true));
  const texts: string[] = [];
  await expect
    .poll(async () => {
      await value.evaluate(openAll);
      await value.evaluate(() => new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve))));
      texts.unshift(await value.innerText());
      return texts[0] === texts[1];
    })
    .toBe(true);
  return texts[0]!;
}

async function exported(page: Page) {
  const [download] = await Promise.all([page.waitForEvent("download"), button(panelOf(page), "Export").click()]);
  return readFile(await download.path(), "utf8");
}

async function replayed(json: string, roomId: string) {
  const player = await replay(JSON.parse(json));
  onTestFinished(() => player.client.stop());
  const errors: Error[] = [];
  player.client.errors$.subscribe((error) => errors.push(error));
  const room = player.client.room(roomId);
  await watch(room.timeline().items$);
  await player.step(Infinity);
  expect(errors).toEqual([]);
  return { client: player.client, room, timeline: room.timeline() };
}

test("it lists live stores with their subscribers, keeps none alive, and shows remote text as text", async () => {
  const { page, panel, timeline, roomId } = await adaInTab();
  await sendFrom(page, roomId, MARKUP);
  const counts = async () => Object.fromEntries((await rowsOf(panel)).map(([name, count]) => [name, count]));
  await page.evaluate((roomId) => {
    const room = tab.client.room(roomId);
    for (const store of [room.timeline().items$, room.typing$, tab.sdk.devices$(tab.client), room.summary$])
      window.watching.add(store.subscribe());
  }, roomId);
  await expect.poll(counts).toMatchObject({ [timeline]: "2", [`room.typing$ ${roomId}`]: "1", devices: "1" });
  for (const name of [`room.summary$ ${roomId}`, timeline]) {
    await button(panel, name).click();
    expect(await wholeValue(panel)).toContain(`"${MARKUP}"`);
  }
  expect([await panel.locator("img").count(), await page.title()]).toEqual([0, ""]);
  await page.evaluate(() => (document.title = document.documentElement.lang = "en"));
  await expectNoFinding(page);

  await page.evaluate(() => window.watching.unsubscribe());
  await expect.poll(async () => Object.keys(await counts()).filter((name) => !name.startsWith("client."))).toEqual([]);
  await expect.poll(() => page.evaluate((id) => tab.client.room(id).timeline().items$.get(), roomId)).toEqual([]);
});

test("from a follower, it names the leader, shows its syncs, and takes both offline", async () => {
  const { page: leader, roomId } = await adaInTab();
  await leader.evaluate(() => (document.title = "First"));
  const page = await openBeside(leader);
  await page.evaluate(() => tab.create().start());
  await mount(page);
  const facts = async (one: Page) => Object.fromEntries(await rowsOf(panelOf(one)));
  await Promise.all([view(leader, "Client"), view(page, "Client")]);
  await expect.poll(() => facts(leader)).toMatchObject({ Leader: "This tab", summaries: "1" });
  await expect
    .poll(() => facts(page))
    .toMatchObject({
      Leader: `Tab ${(await facts(leader))["This tab"]}: First`,
      "Origin uses": expect.stringMatching(/^[\d.]+ [kM]B$/),
      Budget: "536.9 MB",
      Cached: expect.stringMatching(/^[\d.]+ kB$/),
      Media: "0 B",
      Status: "This client has no encryption.",
    });

  await panelOf(page).getByLabel("Offline").check();
  await syncIs(page, "offline");
  for (const word of ["one", "two"]) await sendFrom(page, roomId, word);
  const outbox = await view(page, "Outbox");
  await expect.poll(outbox).toEqual([
    [MARKUP, "m.room.message", "queued", "Sync is offline, and sending waits until it is live."],
    [MARKUP, "m.room.message", "queued", "It is behind an earlier m.room.message, which is queued."],
  ]);
  await panelOf(leader).getByLabel("Offline").uncheck();
  await expect.poll(outbox).toEqual([]);
  expect(await bodiesIn(page, roomId)).toEqual(["one", "two"]);

  const syncs = await view(page, "Sync");
  const [size, time] = [/^[1-9][\d.]* k?B$/, /^\d+ ms$/].map((shape) => expect.stringMatching(shape));
  await expect.poll(syncs).toContainEqual([expect.any(String), "catch-up", "200", size, time, time]);
});

test("a refused send is in the outbox and among the errors", async () => {
  const { page, ada, roomId } = await adaInTab();
  await ada.api("POST", `/v3/rooms/${roomId}/leave`, {});
  await sendFrom(page, roomId, "too late");
  await expect.poll(await view(page, "Outbox")).toMatchObject([{ 2: "failed", 3: expect.stringContaining("retried") }]);
  const [message] = await errorsIn(page);
  await expect.poll(await view(page, "Errors (1)")).toEqual([[expect.any(String), `ForbiddenError: ${message}`]]);
});

test("a client has one panel, and removing it brings the client back online", async () => {
  const { page, panel } = await adaInTab();
  await mount(page);
  expect(await panel.count()).toBe(1);
  await panel.getByLabel("Offline").check();
  await syncIs(page, "offline");
  await page.evaluate(() => window.unmount());
  await syncIs(page, "live");
  expect([await page.locator("matrix-stores-devtools").count(), await errorsIn(page)]).toEqual([0, []]);
});

test("in an encrypted room it steps through a recording, and exports one that replays and holds no secret", async () => {
  const { page, panel, timeline, ada, bob, roomId } = await adaInTab({ isEncrypted: true });
  const facts = await view(page, "Client");
  await expect.poll(facts).toContainEqual(["Verified", "yes"]);
  const [bobs] = await Promise.all([newDevice(bob), page.evaluate(() => secure.crypto.setUpRecovery(tab.client))]);
  const room = bobs.room(roomId);
  await view(page, "Stores");
  await button(panel, "Record").click();
  const said: string[] = [];
  const arrives = (body: string) => expect.poll(() => bodiesIn(page, roomId)).toEqual((said.push(body), said));
  const first = await room.sendText("rhubarb");
  await arrives("rhubarb");
  await room.edit(first, "quince");
  await sendAttachment(room, new File(["plans"], "medlar.txt"));
  said[0] = "quince";
  await arrives("medlar.txt");
  await panel.getByLabel("Offline").check();
  await syncIs(page, "offline");
  await sendFrom(page, roomId, `damson ${ada.session.accessToken}`);
  await page.evaluate(async (roomId) => {
    tab.sdk.mediaUrl$(tab.client, (await tab.messages(roomId))[1]).subscribe();
  }, roomId);
  await panel.getByRole("button", { name: /^media-url/ }).waitFor();
  await button(panel, "Stop recording").click();

  const { file } = messagesOf(await timelineOf(bobs, roomId))[1]!.content;
  const stored = await ada.api("GET", `/v3/user/${ada.userId}/account_data/m.cross_signing.master`);
  const secrets = [ada.session.accessToken, file.key.k, Object.values(stored.encrypted)[0].ciphertext];
  const secretsIn = (text: string) => secrets.filter((secret) => text.includes(secret));
  await button(panel, timeline).click();
  expect(await wholeValue(panel)).toMatch(/quince[^]*k: "left-out"[^]*damson left-out/);
  expect(secretsIn(await panel.innerHTML())).toEqual([]);

  const value = panel.getByRole("region", { name: "Value" });
  const isShown = async (word: string) => (await value.innerText()).includes(word);
  for (let steps = 0; await isShown("quince"); steps++) {
    expect(steps).toBeLessThan(50);
    await button(panel, "Step back").click();
  }
  expect([await isShown("rhubarb"), await isShown("damson")]).toEqual([true, false]);
  await button(panel, "Step forward").click();
  expect(await isShown("quince")).toBe(true);

  const bare = await exported(page);
  await panel.getByLabel("With message text").check();
  const whole = await exported(page);
  expect([secretsIn(bare + whole), bare.match(/rhubarb|quince|medlar|damson/g)]).toEqual([[], null]);
  const [withText, withoutText] = [await replayed(whole, roomId), await replayed(bare, roomId)];
  expect(bodies(withText.timeline)).toEqual(["quince", "medlar.txt", "damson left-out"]);
  expect(messagesOf(withoutText.timeline)).toMatchObject([
    { edited: true, encrypted: true, content: { body: expect.stringMatching(/^text \d+$/) } },
    { content: { msgtype: "m.file" } },
    { sendState: "queued" },
  ]);
  expect(await loaded(outbox$(withoutText.room))).toHaveLength(1);
  await expect.poll(() => withoutText.client.sync$.get().status).toBe("offline");
});
