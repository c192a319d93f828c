import { expect, test } from "vitest";
import { button, kitchen, message, placeOf, serveShowcase } from "../../support/browser/showcase.js";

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
