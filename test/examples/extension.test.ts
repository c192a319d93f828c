import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { acceptVerification, confirmVerification, resetEncryption, verifyOwnDevice } from "matrix-stores/crypto";
import type { Page } from "playwright-core";
import { expect, inject, onTestFinished, test } from "vitest";
import { createRoomWith, say } from "../support/bare-api/conversation.js";
import { signIn, write } from "../support/browser/example.js";
import { builtExtension, loadExtension } from "../support/browser/extension.js";
import { accountInUse, nextRequest } from "../support/browser/extension-account.js";
import { button, expectNoFinding, submit } from "../support/browser/showcase.js";
import { deferred } from "../support/clients/deferred.js";
import { reaches, reads, sealedEvents } from "../support/clients/encrypted.js";
import { startFaultyProxy } from "../support/servers/faulty-proxy.js";
import { approveAs } from "../support/browser/oauth-pages.js";
import { startOAuthSynapse } from "../support/servers/oauth.js";
import { historyOf, sharedRoom } from "../support/bare-api/rooms.js";

const outDir = builtExtension();

async function installed() {
  const extension = await loadExtension(outDir);
  const { observer, killWorker } = extension;
  const alarms = () => observer.evaluate(() => chrome.alarms.getAll());
  return {
    ...extension,
    alarms,
    badge: () => observer.evaluate(() => chrome.action.getBadgeText({})),
    badgeColor: () => observer.evaluate(() => chrome.action.getBadgeBackgroundColor({})),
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

async function adaSignedIn(homeserver?: string, account = sharedRoom(inject("synapse"), { name: "Kitchen" })) {
  const [room, extension] = await Promise.all([account, installed()]);
  const popup = await extension.open("popup.html");
  await chooseServer(popup, homeserver ?? inject("synapse"));
  await signIn(popup, room.ada);
  await kitchenIn(popup).waitFor();
  return { ...room, ...extension, popup };
}

const kitchenIn = (popup: Page) => popup.getByRole("button", { name: "Kitchen" });
const messagesIn = (popup: Page) => popup.locator("article > p").allTextContents();

test("the extension has no dynamic import or eval, and adds only WASM to the default content security policy", () => {
  const scripts = readdirSync(outDir, { recursive: true, encoding: "utf8" }).filter((file) => file.endsWith(".js"));
  expect(scripts).toContain("worker.js");
  // The crypto library has `Function(` at the start of a string.
  for (const file of scripts)
    expect(readFileSync(join(outDir, file), "utf8").match(/(?<!`)\b(import|eval|Function)\(.{0,40}/g), file).toBeNull();
  expect(JSON.parse(readFileSync(join(outDir, "manifest.json"), "utf8")).content_security_policy).toEqual({
    extension_pages: "script-src 'self' 'wasm-unsafe-eval'; object-src 'self'",
  });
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
  const { popup, bob, roomId, say, badge, alarms, killWorker, open, context } = await adaSignedIn();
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
  // A recovery key is shown once, so it is not made in a popup that may close.
  await button(again, "Set up recovery").click();
  const [tab] = await Promise.all([context.waitForEvent("page"), submit(again, "Continue in a tab")]);
  await button(tab, "Set up recovery").click();
  await submit(tab, "Make a recovery key");
  await submit(tab, "I have saved it");
  await button(tab, "Sign out").click();
  await tab.getByLabel("Homeserver").waitFor();
  await expect.poll(async () => [await badge(), await alarms()]).toEqual(["", []]);
  await expect
    .poll(() => tab.evaluate(async () => (await indexedDB.databases()).filter(({ name }) => name.includes("/keys/"))))
    .toEqual([]);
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

test("verifying by emoji outlives the popup, can be tried again after a kill, and brings the history", async () => {
  const signedIn = await adaSignedIn(undefined, accountInUse());
  const { ada, bob, roomId, open, killWorker, notifications } = signedIn;
  let { popup } = signedIn;
  /** The user turns to the other device, which closes the popup. */
  async function away(meanwhile: () => Promise<unknown>) {
    await popup.close();
    await meanwhile();
    popup = await open(`popup.html#${encodeURIComponent(roomId)}`);
  }
  await kitchenIn(popup).click();
  await popup.getByText("Cannot be read yet: its key has not reached this device").waitFor();
  await write(popup, "it is me");
  await popup.getByText("On hold until this device is verified.").waitFor();
  await expectNoFinding(popup);

  await button(popup, "Verify this device").click();
  await submit(popup, "Use another device");
  const first = await nextRequest(ada.client);
  await away(() => acceptVerification(ada.client, first));
  await button(popup, "Compare emoji").waitFor();
  await killWorker();
  await popup.getByText("The verification was interrupted.").waitFor();
  await reaches(ada.client, first, "cancelled");

  let id: string;
  await away(async () => {
    id = await verifyOwnDevice(ada.client);
    await expect.poll(notifications).toEqual(["verification"]);
  });
  await submit(popup, "Accept");
  await submit(popup, "Compare emoji");
  const { emoji } = await reaches(ada.client, id, "compare");
  await away(() => confirmVerification(ada.client, id));
  await expect
    .poll(() => popup.getByRole("dialog").getByRole("listitem").allTextContents())
    .toEqual(emoji.map(({ symbol, description }) => `${symbol} ${description}`));
  await expectNoFinding(popup);
  await submit(popup, "They match");
  await submit(popup, "Done");
  await expect.poll(() => messagesIn(popup)).toEqual(["before", "it is me"]);
  await reads(bob.timeline, ["before", "it is me"]);
  await popup.getByRole("region", { name: "Next step for encryption" }).waitFor({ state: "detached" });
  expect(await notifications()).toEqual([]);
});

test("after the recovery key, encrypted messages come and go through kills, and wait for a changed identity", async () => {
  let answering = Promise.resolve();
  const proxy = await startFaultyProxy(
    inject("synapse"),
    (_method, path) => (path.startsWith("/.well-known/") ? "drop-request" : undefined),
    {
      onRequest: () => undefined,
      onAnswer: async ({ method, path }) =>
        method !== "OPTIONS" && /\/send\/|\/sync\?/.test(path) ? answering : undefined,
    },
  );
  onTestFinished(proxy.stop);
  const signedIn = await adaSignedIn(proxy.url, accountInUse());
  const { popup, ada, bob, roomId, open, badge, badgeColor, notifications, whileKilled } = signedIn;
  await button(popup, "Verify this device").click();
  await submit(popup, "Enter recovery key");
  await submit(popup, "Unlock", { "Recovery key": "a guess" });
  await popup.getByRole("dialog").getByRole("alert").waitFor();
  await submit(popup, "Unlock", { "Recovery key": signedIn.recoveryKey });
  await kitchenIn(popup).getByText("before").click();
  await expect.poll(badge).toBe("");
  const keys = await signedIn.deviceKeys();

  // The worker is killed before it learns that the server has the message.
  const killed = deferred<void>();
  answering = killed.promise;
  await write(popup, "soup?");
  await popup.locator("article.sending").waitFor();
  await popup.close();
  await reads(bob.timeline, ["before", "soup?"]);
  await whileKilled(async () => {
    killed.resolve();
    await signedIn.mentionAda("yes, Ada");
  });
  await expect.poll(notifications).toEqual([roomId]);
  await expect.poll(async () => [await badge(), await badgeColor()]).toEqual(["1", [179, 38, 30, 255]]);

  await resetEncryption(bob.client, { password: bob.password });
  const again = await open(`popup.html#${encodeURIComponent(roomId)}`);
  await button(again, "Accept new identity").waitFor();
  await write(again, "is that you?");
  await again.getByText("On hold until you accept the changed identity.").waitFor();
  await button(again, "Accept new identity").click();
  await reads(bob.timeline, ["before", "soup?", "yes, Ada", "is that you?"]);
  expect(await messagesIn(again)).toEqual(["before", "soup?", "yes, Ada", "is that you?"]);
  expect(await sealedEvents(ada, roomId)).toHaveLength(4);
  expect(await signedIn.deviceKeys()).toEqual(keys);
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
