import type { Page } from "playwright-core";
import { expect, inject, test } from "vitest";
import { makeUnreachable } from "../../support/browser/browser.js";
import { createRoomWith, heardBy, say } from "../../support/bare-api/conversation.js";
import { messages, openRoom, roomNames, signIn, write } from "../../support/browser/example.js";
import { serveShowcase } from "../../support/browser/showcase.js";
import { registerUser } from "../../support/bare-api/users.js";

const open = serveShowcase();
const syncStatus = (page: Page) => page.getByRole("status").getAttribute("data-status");
const unconfirmed = (page: Page) => page.locator(".message:not([data-send-state=confirmed])").count();

async function adaAndBob(homeserver = inject("synapse")) {
  const [ada, bob] = await Promise.all([registerUser(homeserver, "ada"), registerUser(homeserver, "bob")]);
  return { ada, bob, page: await open() };
}

test.each(["synapse", "synapseWithoutStateAfter"] as const)(
  "on %s, a user signs in, chats, reloads with the server unreachable, and catches up",
  async (server) => {
    const homeserver = inject(server);
    const { ada, bob, page } = await adaAndBob(homeserver);
    const garden = await createRoomWith(bob, [ada], { name: "Garden" });
    const kitchen = await createRoomWith(bob, [ada], { name: "Kitchen" });
    await say(bob, kitchen, "good morning");

    await page.getByLabel("Homeserver").fill(homeserver);
    await page.getByLabel("Homeserver").press("Enter");
    await signIn(page, ada);
    await expect.poll(() => roomNames(page)).toEqual(["Kitchen", "Garden"]);
    await openRoom(page, "Kitchen");
    await expect.poll(() => messages(page)).toEqual(["good morning"]);

    await say(bob, kitchen, "lunch at one?");
    await expect.poll(() => messages(page)).toEqual(["good morning", "lunch at one?"]);

    await write(page, "yes please");
    const chat = ["good morning", "lunch at one?", "yes please"];
    await expect.poll(() => heardBy(bob, kitchen)).toEqual(chat);
    await expect.poll(() => unconfirmed(page)).toBe(0);
    expect(await messages(page)).toEqual(chat);

    const reconnect = await makeUnreachable(page, homeserver);
    await page.reload();
    await expect.poll(() => syncStatus(page)).toBe("offline");
    await expect.poll(() => messages(page)).toEqual(chat);
    expect(await roomNames(page)).toEqual(["Kitchen", "Garden"]);

    await say(bob, kitchen, "soup it is");
    await say(bob, garden, "the beans are up");
    expect(await messages(page)).toEqual(chat);
    await reconnect();
    await expect.poll(() => syncStatus(page)).toBe("live");
    await expect.poll(() => messages(page)).toEqual([...chat, "soup it is"]);
    expect(await roomNames(page)).toEqual(["Garden", "Kitchen"]);
  },
);

test("a message written offline survives a reload, and is sent once when the server is back", async () => {
  const { ada, bob, page } = await adaAndBob();
  const kitchen = await createRoomWith(bob, [ada], { name: "Kitchen" });
  await signIn(page, ada);
  await openRoom(page, "Kitchen");
  await expect.poll(() => syncStatus(page)).toBe("live");

  const reconnect = await makeUnreachable(page, inject("synapse"));
  await write(page, "on my way");
  await expect.poll(() => messages(page)).toEqual(["on my way"]);
  await page.reload();
  await expect.poll(() => messages(page)).toEqual(["on my way"]);
  expect(await heardBy(bob, kitchen)).toEqual([]);

  await reconnect();
  await expect.poll(() => unconfirmed(page)).toBe(0);
  expect(await messages(page)).toEqual(["on my way"]);
  expect(await heardBy(bob, kitchen)).toEqual(["on my way"]);
});

test("a wrong password is explained, and the right one then works", async () => {
  const { ada, page } = await adaAndBob();

  await signIn(page, { ...ada, password: "wrong" });
  expect(await page.getByRole("alert").textContent()).toMatch(/password/i);

  await signIn(page, ada);
  await expect.poll(() => syncStatus(page)).toBe("live");
});

test("an invite appears live and can be accepted", async () => {
  const { ada, bob, page } = await adaAndBob();
  await signIn(page, ada);
  await page.getByText("You are in no rooms yet.").waitFor();

  const attic = await createRoomWith(bob, [], { name: "Attic", invite: [ada.userId] });
  await openRoom(page, "Attic");
  await page.getByRole("button", { name: "Join", exact: true }).click();
  await write(page, "thanks for having me");

  await expect.poll(() => heardBy(bob, attic)).toEqual(["thanks for having me"]);
});

test("opening a room clears its unread count", async () => {
  const { ada, bob, page } = await adaAndBob();
  await say(bob, await createRoomWith(bob, [ada], { name: "Kitchen" }), "anyone there?");
  await signIn(page, ada);
  const row = page.getByRole("link", { name: "Kitchen" });
  await expect.poll(() => row.textContent()).toMatch(/\d unread/);

  await row.click();

  await expect.poll(() => row.textContent()).not.toContain("unread");
});

test("after signing out, the next user sees nothing of the last", async () => {
  const { ada, bob, page } = await adaAndBob();
  await createRoomWith(ada, [], { name: "Diary" });
  await createRoomWith(bob, [], { name: "Shed" });
  await signIn(page, ada);
  await openRoom(page, "Diary");

  await page.getByRole("button", { name: "Sign out" }).click();
  await signIn(page, bob);

  await expect.poll(() => roomNames(page)).toEqual(["Shed"]);
  await page.reload();
  await expect.poll(() => roomNames(page)).toEqual(["Shed"]);
});

test("signing out with the server unreachable says that the server was not told", async () => {
  const { ada, page } = await adaAndBob();
  await signIn(page, ada);
  await expect.poll(() => syncStatus(page)).toBe("live");
  await makeUnreachable(page, inject("synapse"));

  await page.getByRole("button", { name: "Sign out" }).click();

  await expect.poll(() => page.getByRole("main").textContent()).toMatch(/Sign in to Matrix.*server was not told/);
});
