import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { acceptVerification, confirmVerification, startEmojiVerification } from "matrix-stores/crypto";
import type { Browser, Page } from "playwright-core";
import { afterAll, beforeAll, expect, inject, onTestFinished, test } from "vitest";
import { sourceAlias } from "../../../examples/source-alias.js";
import { launchBrowser, openPage } from "../../support/browser/browser.js";
import { ENCRYPTED_ROOM, newDevice, reaches, reads, timelineOf } from "../../support/clients/encrypted.js";
import { loadExtension } from "../../support/browser/extension.js";
import { buildModules, serveModules, type Built } from "../../support/browser/modules.js";
import { sharedRoom } from "../../support/bare-api/rooms.js";
import { bodiesIn, crash, errorsIn, freeze, openBeside, requestsOf, sendFrom } from "../../support/browser/tabs.js";
import type { TabSite } from "../../support/browser/tabs.js";
import { registerUser, type User } from "../../support/bare-api/users.js";

const WASM = "matrix_sdk_crypto_wasm_bg.wasm";
const homeserver = inject("synapse");

let browser: Browser;
let files: Built;
let site: TabSite;

beforeAll(async () => {
  [browser, files] = await Promise.all([launchBrowser(), buildModules(["crypto-page.ts", "crypto-worker.ts"])]);
  site = await serveModules(files, "crypto-page.js");
});

afterAll(() => Promise.all([browser?.close(), site?.stop()]));

const statusIn = (page: Page) => page.evaluate(() => secure.status());
const isReady = (page: Page) => expect.poll(() => statusIn(page)).toMatchObject({ isVerified: true });
const keyDatabases = (page: Page) => page.evaluate(() => secure.keyDatabases());
const shows = (page: Page, roomId: string, bodies: string[]) =>
  expect.poll(() => bodiesIn(page, roomId)).toEqual(bodies);
const signIn = (page: Page, user: User) => page.evaluate((session) => tab.client.signIn(session), user.session);
const wasmLoads = (page: Page) =>
  page.evaluate(() => performance.getEntriesByType("resource").filter(({ name }) => name.endsWith(".wasm")).length);

async function started(page: Page, options?: { wasm: string }) {
  await page.evaluate((options) => secure.start(options), options);
  return page;
}

/** Bob's client runs here, in Node. */
async function roomWithBob() {
  const { ada, bob, roomId } = await sharedRoom(homeserver, ENCRYPTED_ROOM());
  const client = await newDevice(bob);
  const timeline = await timelineOf(client, roomId);
  return { ada, roomId, bob: { ...bob, client, timeline, room: client.room(roomId) } };
}

/** Ada is in a tab, and each has said one thing. */
async function conversation() {
  const [{ ada, bob, roomId }, page] = await Promise.all([roomWithBob(), openPage(browser, site.url).then(started)]);
  await signIn(page, ada);
  const said: string[] = [];
  async function exchange(from: Page, word: string) {
    await sendFrom(from, roomId, word);
    await reads(bob.timeline, [...said, word]);
    await bob.room.sendText(`${word} back`);
    said.push(word, `${word} back`);
    await shows(from, roomId, said);
  }
  await exchange(page, "first");
  return { ada, bob, roomId, page, said, exchange };
}

test("keys survive a reload", async () => {
  const { bob, roomId, page, said, exchange } = await conversation();
  await page.reload();
  // Bob goes on with the key that he has shared, and does not send it again.
  await bob.room.sendText("while away");
  said.push("while away");
  await shows(await started(page), roomId, said);
  await exchange(page, "second");
  expect(await errorsIn(page)).toEqual([]);
});

test("only the leader opens the key store, and the next one carries on from it", async () => {
  const { page: first, exchange } = await conversation();
  const second = await started(await openBeside(first));
  await exchange(second, "following");
  expect([await wasmLoads(second), await requestsOf(second, /\/keys\//)]).toEqual([0, []]);
  await crash(first);
  await exchange(second, "after a crash");

  const third = await started(await openBeside(second));
  const thaw = await freeze(second);
  await exchange(third, "after a freeze");
  await thaw();
  await third.close();
  // What this tab had in memory is out of date now, so it has to read the store afresh.
  await exchange(second, "back again");
  expect(await errorsIn(second)).toEqual([]);
});

test.each(["the leader", "a follower", "the server"])("a sign-out by %s deletes the key databases", async (who) => {
  const { ada, bob, roomId, page } = await conversation();
  // Whatever the library has handed out can keep its database open, so as much of it as can be is used first.
  await page.evaluate(() => secure.crypto.setUpRecovery(tab.client));
  const id = await page.evaluate(
    ([roomId, userId]) => secure.crypto.verifyUser(tab.client.room(roomId), userId),
    [roomId, bob.userId],
  );
  await reaches(bob.client, id, "incoming");
  await acceptVerification(bob.client, id, { canScan: true });
  await startEmojiVerification(bob.client, id);
  await reaches(bob.client, id, "compare");
  await confirmVerification(bob.client, id);
  expect(await keyDatabases(page)).not.toEqual([]);

  const asker = who === "a follower" ? await started(await openBeside(page)) : page;
  if (who === "the server") await ada.api("POST", "/v3/logout");
  else await asker.evaluate(() => tab.client.signOut());
  if (who === "the leader") expect(await keyDatabases(page)).toEqual([]);
  await expect.poll(() => keyDatabases(page)).toEqual([]);
});

test("a sign-out does not wait for a frozen leader, whose key databases go when it thaws", async () => {
  const leader = await started(await openPage(browser, site.url));
  await signIn(leader, await registerUser(homeserver));
  await isReady(leader);
  const follower = await started(await openBeside(leader));
  const thaw = await freeze(leader);
  await follower.evaluate(() => void tab.client.signOut().then(() => (document.title = "signed out")));
  await expect.poll(() => follower.title()).toBe("signed out");
  await thaw();
  await expect.poll(() => keyDatabases(follower)).toEqual([]);
});

test("with only the key databases gone, it asks for a new sign-in and publishes no new keys", async () => {
  const { ada, page } = await conversation();
  const published = () => ada.api("POST", "/v3/keys/query", { device_keys: { [ada.userId]: [] } });
  const before = await published();
  await page.reload();
  await page.evaluate(async () => (await secure.keyDatabases()).forEach((name) => indexedDB.deleteDatabase(name)));
  await expect.poll(() => keyDatabases(page)).toEqual([]);
  await started(page);
  await expect.poll(() => errorsIn(page)).toEqual([expect.stringContaining("Sign in again, as a new device")]);
  expect(await page.evaluate(() => tab.client.session$.get())).toMatchObject({ status: "soft-logout", deviceId: "" });
  expect([await requestsOf(page, /upload/), await published()]).toEqual([[], before]);

  await page.evaluate(async (login) => tab.client.signIn(await tab.sdk.loginWithPassword(login)), {
    homeserver,
    user: ada.name,
    password: ada.password,
  });
  await expect.poll(() => statusIn(page)).toMatchObject({ next: "verify-device" });
});

test("the room list shows, and sync goes on, while the WASM is held back", async () => {
  const [{ ada, bob, roomId }, page] = await Promise.all([roomWithBob(), openPage(browser, site.url)]);
  const request = new Promise((resolve) => void page.route(`**/${WASM}`, resolve));
  await signIn(await started(page), ada);
  await sendFrom(page, roomId, "waiting");
  await ada.api("PUT", `/v3/rooms/${roomId}/state/m.room.name`, { name: "Kitchen" });
  await expect.poll(() => page.evaluate(() => tab.client.rooms$.get())).toMatchObject([{ name: "Kitchen" }]);
  expect([(await statusIn(page)).next, await requestsOf(page, /\/send\//)]).toEqual(["wait", []]);
  await (await request).continue();
  await reads(bob.timeline, ["waiting"]);
});

test("from matrix-stores/crypto/lazy, a tab fetches the library's code only once it leads", async () => {
  const built = await buildModules(["lazy-crypto-page.ts"], sourceAlias, { treeshake: true });
  const chunks = [...built].flatMap(([name, code]) => (String(code).includes("__wbg_set_wasm") ? name : []));
  const lazySite = await serveModules(built, "lazy-crypto-page.js");
  onTestFinished(lazySite.stop);
  const hasLibrary = async (page: Page) => {
    const loads = await page.evaluate(() => performance.getEntriesByType("resource").map(({ name }) => name));
    return chunks.some((chunk) => loads.includes(lazySite.url + chunk));
  };
  const [{ ada, bob, roomId }, leader] = await Promise.all([roomWithBob(), openPage(browser, lazySite.url)]);
  await signIn(leader, ada);
  await expect.poll(() => leader.title()).toBe("verified");
  const follower = await openBeside(leader);
  await sendFrom(follower, roomId, "following");
  await reads(bob.timeline, ["following"]);
  expect([await hasLibrary(leader), await hasLibrary(follower)]).toEqual([true, false]);

  await leader.close();
  await sendFrom(follower, roomId, "leading");
  await reads(bob.timeline, ["following", "leading"]);
  expect([await hasLibrary(follower), await errorsIn(follower)]).toEqual([true, []]);
});

test("the WASM can be given as bytes", async () => {
  const page = await openPage(browser, site.url);
  await page.route(`**/${WASM}`, (route) => route.abort());
  await page.evaluate(
    async (url) => secure.start({ wasm: await (await fetch(url)).arrayBuffer() }),
    `/${WASM}?elsewhere`,
  );
  await signIn(page, await registerUser(homeserver));
  await isReady(page);
});

test("a given address that fails is named, and tried until it works", async () => {
  const page = await started(await openPage(browser, site.url), { wasm: "/moved.wasm" });
  await signIn(page, await registerUser(homeserver));
  const failsWith = (why: string) =>
    expect.poll(async () => (await statusIn(page)).error?.message).toContain(`from /moved.wasm: ${why}`);
  const serveAs = (contentType: string) =>
    page.route("**/moved.wasm", (route) => route.fulfill({ contentType, body: Buffer.from(files.get(WASM)!) }));
  await failsWith("What it answered is not WebAssembly");
  await serveAs("application/octet-stream");
  await failsWith("Its type is application/octet-stream");
  await serveAs("application/wasm");
  await isReady(page);
});

test("a default address that fails is named", async () => {
  const page = await openPage(browser, site.url);
  await page.route(`**/${WASM}`, (route) => route.fulfill({ status: 404 }));
  await signIn(await started(page), await registerUser(homeserver));
  await expect.poll(() => statusIn(page)).toMatchObject({ next: "fix" });
  expect(await errorsIn(page)).toEqual([expect.stringContaining(`did not load from ${site.url}${WASM}`)]);
});

test("an extension's worker encrypts and decrypts, and carries on after it is killed", async () => {
  const folder = mkdtempSync(join(tmpdir(), "extension-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const manifest = {
    manifest_version: 3,
    name: "Encrypting worker",
    version: "1",
    background: { service_worker: "crypto-worker.js", type: "module" },
    content_security_policy: { extension_pages: "script-src 'self' 'wasm-unsafe-eval'" },
  };
  for (const [name, content] of [...files, ["manifest.json", JSON.stringify(manifest)]]) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  const [{ ada, bob, roomId }, { observer, killWorker }] = await Promise.all([roomWithBob(), loadExtension(folder)]);
  const wake = (errand: object) =>
    observer.evaluate((errand) => chrome.runtime.sendMessage(errand), { roomId, ...errand });

  expect(await wake({ session: ada.session, text: "one" })).toEqual(["one"]);
  await reads(bob.timeline, ["one"]);
  await killWorker();
  await bob.room.sendText("two");
  await bob.client.syncOnce();
  expect(await wake({ asBytes: true, text: "three" })).toEqual(["two", "three"]);
  await reads(bob.timeline, ["one", "two", "three"]);
});

test("an app that does not import matrix-stores/crypto ships none of it", async () => {
  const crypto = /src\/crypto\/|OlmMachine|\.wasm/;
  const textOf = (built: Built) => [...built].flat().filter((part) => typeof part === "string");
  expect(textOf(files).some((text) => crypto.test(text))).toBe(true);
  const plain = await buildModules(["tab-page.ts"]);
  expect([[...plain.keys()], textOf(plain).join().match(crypto)?.[0]]).toEqual([["tab-page.js"], undefined]);
});
