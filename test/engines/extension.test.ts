import { acceptVerification, confirmVerification } from "matrix-stores/crypto";
import type { Page } from "puppeteer-core";
import { describe, expect, inject, test } from "vitest";
import { accountInUse, nextRequest } from "../support/browser/extension-account.js";
import { builtExtension } from "../support/browser/extension.js";
import { loadInFirefox } from "../support/browser/firefox-extension.js";
import { reaches, reads } from "../support/clients/encrypted.js";

const press = (page: Page, label: string) => page.locator(`::-p-xpath(//button[contains(., "${label}")])`).click();
const textsOf = (page: Page, selector: string) => page.$$eval(selector, (all) => all.map((one) => one.textContent));

async function enter(page: Page, field: string, text: string) {
  await page.locator(field).fill(text);
  await page.keyboard.press("Enter");
}

describe.skipIf(!inject("engines").Firefox)("in Firefox", () => {
  const folder = builtExtension();

  test("the extension is verified by emoji, and encrypted messages come and go after its event page is ended", async () => {
    const [account, extension] = await Promise.all([accountInUse(), loadInFirefox(folder)]);
    const { ada, bob, roomId } = account;
    const { open, observer, inspect, killWorker } = extension;
    const openKitchen = () => open(`popup.html#${encodeURIComponent(roomId)}`);
    expect(await inspect("extension.warnings")).toEqual([]);

    let popup = await openKitchen();
    await enter(popup, "[name=homeserver]", inject("synapse"));
    await popup.locator("[name=user]").fill(ada.name);
    await enter(popup, "[name=password]", ada.password);
    await expect.poll(() => textsOf(popup, "article > p")).toEqual([expect.stringMatching(/^Cannot be read/)]);
    await press(popup, "Verify this device");
    await press(popup, "Use another device");
    const id = await nextRequest(ada.client);
    await popup.close();
    await acceptVerification(ada.client, id);

    popup = await openKitchen();
    await press(popup, "Compare emoji");
    const { emoji } = await reaches(ada.client, id, "compare");
    await expect.poll(() => textsOf(popup, "dialog li span")).toEqual(emoji.map(({ symbol }) => symbol));
    await Promise.all([press(popup, "They match"), confirmVerification(ada.client, id)]);
    await press(popup, "Done");
    await expect.poll(() => textsOf(popup, "article > p")).toEqual(["before"]);
    const keys = await account.deviceKeys();

    await killWorker();
    await enter(popup, "[aria-label=Message]", "soup?");
    await reads(bob.timeline, ["before", "soup?"]);
    await popup.close();

    await killWorker();
    await account.mentionAda("yes, Ada");
    expect(await inspect("extension.backgroundState")).toBe("stopped");
    expect(await observer.evaluate("chrome.alarms.getAll()")).toMatchObject([{ name: "matrix-stores" }]);
    await observer.evaluate(`chrome.alarms.create("matrix-stores", { when: Date.now(), periodInMinutes: 0.5 })`);
    await expect
      .poll(() => observer.evaluate("chrome.notifications.getAll()"))
      .toMatchObject({ [roomId]: { title: "Kitchen", message: expect.stringContaining("yes, Ada") } });
    await expect.poll(() => observer.evaluate("chrome.action.getBadgeText({})")).toBe("1");
    expect(await account.deviceKeys()).toEqual(keys);
  });
});
