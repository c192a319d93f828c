import { execFile } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import type { Page } from "playwright-core";
import { afterAll, beforeAll, expect, inject, onTestFinished, test } from "vitest";
import { createRoomWith, say } from "../../support/bare-api/conversation.js";
import { signIn, write } from "../../support/browser/example.js";
import { loadExtension } from "../../support/browser/extension.js";
import { startFaultyProxy } from "../../support/servers/faulty-proxy.js";
import { approveAs } from "../../support/browser/oauth-pages.js";
import { startOAuthSynapse } from "../../support/servers/oauth.js";
import { historyOf, sharedRoom } from "../../support/bare-api/rooms.js";

let outDir: string;

beforeAll(async () => {
  outDir = mkdtempSync(join(tmpdir(), "extension-"));
  const env = { ...process.env, NODE_ENV: "production" };
  await promisify(execFile)("npm", ["run", "build:extension", "--", "--outDir", outDir], { env });
});

afterAll(() => rmSync(outDir, { recursive: true }));

async function installed() {
  const extension = await loadExtension(outDir);
  const { observer, killWorker } = extension;
  const alarms = () => observer.evaluate(() => chrome.alarms.getAll());
  return {
    ...extension,
    alarms,
    badge: () => observer.evaluate(() => chrome.action.getBadgeText({})),
    notifications: () => observer.evaluate(async () => Object.keys(await chrome.notifications.getAll())),
    /** Does `meanwhile` with the worker dead, and then brings its alarm forward. */
    async whileKilled(meanwhile: () => Promise<unknown>) {
      await expect.poll(alarms).toMatchObject([{ name: "matrix-stores", periodInMinutes: 0.5 }]);
      await killWorker();
      await meanwhile();
      await observer.evaluate(() => chrome.alarms.create("matrix-stores", { when: Date.now(), periodInMinutes: 0.5 }));
    },
  };
}

async function chooseServer(popup: Page, homeserver: string) {
  await popup.getByLabel("Homeserver").fill(homeserver);
  await popup.getByRole("button", { name: "Continue" }).click();
}

async function adaSignedIn(homeserver = inject("synapse")) {
  const [room, extension] = await Promise.all([sharedRoom(inject("synapse"), { name: "Kitchen" }), installed()]);
  const popup = await extension.open("popup.html");
  await chooseServer(popup, homeserver);
  await signIn(popup, room.ada);
  await kitchenIn(popup).waitFor();
  return { ...room, ...extension, popup };
}

const kitchenIn = (popup: Page) => popup.getByRole("button", { name: "Kitchen" });
const messagesIn = (popup: Page) => popup.locator("article p").allTextContents();

test("the extension has no dynamic import or eval, and keeps the default content security policy", () => {
  const scripts = readdirSync(outDir, { recursive: true, encoding: "utf8" }).filter((file) => file.endsWith(".js"));
  expect(scripts).toContain("worker.js");
  for (const file of scripts)
    expect(readFileSync(join(outDir, file), "utf8").match(/\b(import|eval|Function)\(.{0,40}/g), file).toBeNull();
  expect(readFileSync(join(outDir, "manifest.json"), "utf8")).not.toContain("content_security_policy");
});

test("a killed worker wakes on its alarm, counts what it missed, and notifies of a mention", async () => {
  const { popup, ada, bob, roomId, say, badge, notifications, whileKilled } = await adaSignedIn();
  await popup.close();
  await say(bob, "one");
  await expect.poll(badge).toBe("1");

  await whileKilled(async () => {
    await say(bob, "two");
    expect(await badge()).toBe("1");
  });
  await expect.poll(badge).toBe("2");
  expect(await notifications()).toEqual([]);

  await whileKilled(() => say(bob, "three", { "m.mentions": { user_ids: [ada.userId] } }));
  await expect.poll(notifications).toEqual([roomId]);
  await say(bob, "four");
  await expect.poll(badge).toBe("4");
});

test("the popup is live, reads and replies, outlives the worker, and signs out for both", async () => {
  const { popup, bob, roomId, say, badge, alarms, killWorker, open } = await adaSignedIn();
  await say(bob, "<b>soup?</b>");
  await expect.poll(badge).toBe("1");
  await kitchenIn(popup).click();
  await expect.poll(() => messagesIn(popup)).toEqual(["<b>soup?</b>"]);
  await expect.poll(badge).toBe("");

  await killWorker();
  await write(popup, "yes");
  await expect.poll(() => historyOf(bob, roomId)).toEqual(["<b>soup?</b>", "yes"]);
  await popup.close();

  await say(bob, "good");
  const again = await open("popup.html");
  await expect.poll(badge).toBe("1");
  await again.getByRole("button", { name: "Sign out" }).click();
  await again.getByLabel("Homeserver").waitFor();
  await expect.poll(async () => [await badge(), await alarms()]).toEqual(["", []]);
});

test("the popup opens from storage with no network, and the worker sends what it leaves behind", async () => {
  let isDown = false;
  // Synapse's well-known file would lead the client around the proxy.
  const proxy = await startFaultyProxy(inject("synapse"), (_method, path) =>
    isDown || path.startsWith("/.well-known/") ? "drop-request" : undefined,
  );
  onTestFinished(proxy.stop);
  const { popup, open, bob, roomId, say, badge, killWorker, whileKilled } = await adaSignedIn(proxy.url);
  await say(bob, "soup?");
  await popup.getByText("soup?").waitFor();
  // The head start shows it before it is stored, but gives no unread count.
  await expect.poll(badge).toBe("1");
  await popup.close();
  isDown = true;
  await killWorker();

  const offline = await open(`popup.html#${encodeURIComponent(roomId)}`);
  await offline.getByRole("status").waitFor();
  await expect.poll(() => messagesIn(offline)).toEqual(["soup?"]);
  await write(offline, "later");
  await offline.locator("article.queued").waitFor();
  await offline.close();
  await whileKilled(async () => {
    isDown = false;
    expect(await historyOf(bob, roomId)).toEqual(["soup?"]);
  });
  await expect.poll(() => historyOf(bob, roomId)).toEqual(["soup?", "later"]);
});

test("OAuth sign-in reports a closed window, finishes without the popup, and outlives a kill", async () => {
  const synapse = await startOAuthSynapse();
  onTestFinished(synapse.stop);
  const [ada, bob] = await Promise.all([synapse.addUser("ada"), synapse.addUser("bob")]);
  const roomId = await createRoomWith(bob, [ada], { name: "Kitchen" });
  const { context, open, badge, whileKilled } = await installed();
  const popup = await open("popup.html");
  async function signInWindow() {
    const [window] = await Promise.all([context.waitForEvent("page"), chooseServer(popup, synapse.url)]);
    await window.locator("[name=login]").waitFor();
    return window;
  }

  await (await signInWindow()).close();
  expect(await popup.getByRole("alert").textContent()).toContain("closed before signing in was complete");

  const window = await signInWindow();
  await popup.close();
  await approveAs(window, "ada");
  await say(bob, roomId, "one");
  await expect.poll(badge).not.toBe("");
  const before = Number(await badge());
  await whileKilled(() => say(bob, roomId, "two"));
  await expect.poll(badge).toBe(String(before + 1));
  await kitchenIn(await open("popup.html")).waitFor();
}, 150_000);
