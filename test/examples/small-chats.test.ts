import type { Browser } from "playwright-core";
import { afterAll, beforeAll, expect, inject, onTestFinished, test } from "vitest";
import { launchBrowser, openPage } from "../support/browser/browser.js";
import { createRoomWith, heardBy, say } from "../support/bare-api/conversation.js";
import { serveBuiltExample, signIn, write } from "../support/browser/example.js";
import { registerUser } from "../support/bare-api/users.js";

let browser: Browser;
beforeAll(async () => void (browser = await launchBrowser()));
afterAll(() => browser?.close());

test.each(["vue", "svelte"])(
  "in the %s example, a user signs in, joins, chats, reloads and signs out",
  async (name) => {
    const homeserver = inject("synapse");
    const [example, ada, bob] = await Promise.all([
      serveBuiltExample(name, homeserver),
      registerUser(homeserver, "ada"),
      registerUser(homeserver, "bob"),
    ]);
    onTestFinished(example.stop);
    const kitchen = await createRoomWith(bob, [], { name: "Kitchen", invite: [ada.userId] });
    const page = await openPage(browser, example.url);
    const press = (label: string) => page.getByRole("button", { name: label }).click();
    const confirmed = () => page.locator("[data-send-state=confirmed] p").allTextContents();

    await signIn(page, { name: ada.name, password: "wrong" });
    await page.getByRole("alert").waitFor();
    await signIn(page, ada);
    await press("Kitchen");
    await press("Join");

    await write(page, "hello");
    await expect.poll(() => heardBy(bob, kitchen)).toEqual(["hello"]);
    await say(bob, kitchen, "<b>lunch?</b>");
    await expect.poll(confirmed).toEqual(["hello", "<b>lunch?</b>"]);
    await expect.poll(() => page.locator(".unread").count()).toBe(0);

    await page.reload();
    await press("Kitchen");
    await expect.poll(confirmed).toEqual(["hello", "<b>lunch?</b>"]);

    await press("Sign out");
    await page.getByLabel("Password").waitFor();
  },
);
