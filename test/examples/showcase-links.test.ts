import { expect, test } from "vitest";
import { button, expectNoFinding, kitchen, message, placeOf, serveShowcase } from "../support/browser/showcase.js";

const open = serveShowcase();

test("a quote of an old reply in a thread leads to that reply, and from there to its thread", async () => {
  const { page, asBob, enter } = await kitchen(open);
  const reply = await asBob.inThread(await asBob.say("what shall we cook?"), "leek soup");
  for (let n = 0; n < 25; n++) await asBob.say("filler");
  await asBob.reply(reply, "as I said");
  await enter();

  await button(page, /In reply to Bob leek soup/).click();
  await expect.poll(() => placeOf(message(page, "leek soup"))).toBeDefined();
  expect(await message(page, "leek soup").getAttribute("data-target")).toBe("true");
  await page.getByRole("link", { name: "View in thread" }).click();
  await expect
    .poll(() => page.getByRole("log", { name: "Replies" }).locator(".words").allTextContents())
    .toEqual(["what shall we cook?", "leek soup"]);
});

test("search loads older history, can be cancelled, and leads to its results, on a phone too", async () => {
  const { page, asBob, enter } = await kitchen(open);
  await asBob.inThread(await asBob.say("the oldest crêpe"), "a crêpe in a thread");
  for (let n = 0; n < 25; n++) await asBob.say("filler");
  await asBob.say("the newest crêpe");
  // The timeline would otherwise page it all in by itself.
  await page.route("**/messages?*", () => undefined);
  await enter();

  await button(page, "Search this room").click();
  await page.keyboard.type("CREP");
  const search = page.getByRole("search");
  const found = () => search.locator(".found").allTextContents();
  await expect.poll(found).toEqual(["the newest crêpe"]);
  // While an input method composes, Escape is its own.
  await search.getByRole("searchbox").dispatchEvent("keydown", { key: "Escape", isComposing: true });
  await search.getByText(/Searched back to/).waitFor();
  await button(search, "Search older messages").click();
  await search.getByRole("progressbar").waitFor();
  await expectNoFinding(page);
  await button(search, "Cancel").click();
  await page.route("**/messages?*", (route) => route.continue());
  await button(search, "Search older messages").click();
  await expect.poll(() => search.locator(":focus").allTextContents()).toEqual(["Searched the whole room."]);
  await expect.poll(found).toEqual(["the newest crêpe", "a crêpe in a thread", "the oldest crêpe"]);
  await search.getByRole("link", { name: "the oldest crêpe" }).click();
  await expect.poll(() => placeOf(message(page, "the oldest crêpe"))).toBeDefined();

  await page.setViewportSize({ width: 375, height: 667 });
  await button(page, "Search this room").click();
  await search.getByLabel("All rooms").check();
  await search.getByRole("link", { name: "a crêpe in a thread" }).click();
  const reply = page.getByRole("log", { name: "Replies" }).locator("[data-target=true] .words");
  await expect.poll(() => reply.allTextContents()).toEqual(["a crêpe in a thread"]);
  expect([await reply.isVisible(), await search.isVisible()]).toEqual([true, false]);
});
