import { expect, test } from "vitest";
import { createRoomWith } from "../support/bare-api/conversation.js";
import { historyOf } from "../support/bare-api/rooms.js";
import { messages, openRoom, signIn, write } from "../support/browser/example.js";
import { expectNoFinding, kitchen, message, serveShowcase, synced } from "../support/browser/showcase.js";
import { deferred } from "../support/clients/deferred.js";
import { ENCRYPTED_ROOM } from "../support/clients/encrypted.js";

const open = serveShowcase();

test("while /sync is awaited, rooms show and open, and the list says how many more are to come", async () => {
  const { page, roomId, ada, bob, asBob } = await kitchen(open);
  for (let n = 1; n <= 21; n++) await createRoomWith(ada, [], { name: `Room ${n}` });
  await createRoomWith(ada, [], { name: "Vault", ...ENCRYPTED_ROOM() });
  await asBob.say("kettle is on");
  const [released, widened] = [deferred<void>(), deferred<void>()];
  await page.route(/\/v3\/sync\?/, (route) => released.promise.then(() => route.continue()));
  await page.route(/msc3575\/sync\?/, async (route) => {
    const isFirstScreen = route.request().postDataJSON().lists.all.ranges[0][1] < 20;
    if (!isFirstScreen) await widened.promise;
    await route.continue();
  });
  const list = page.getByRole("navigation", { name: "Rooms" });
  const provisional = list.getByTitle("Still syncing");
  const size = () => list.getByRole("listitem").first().getAttribute("aria-setsize");
  const description = () =>
    list.evaluate((nav) => document.getElementById(nav.getAttribute("aria-describedby")!)?.textContent);

  await signIn(page, ada);
  await openRoom(page, "Kitchen");
  await expect.poll(description).toBe("About 3 more rooms to come");
  expect(await size()).toBe("20");
  expect(await provisional.count()).toBe(await list.getByRole("link").count());
  await page.getByRole("status").getByText("Loading your rooms…").waitFor();
  await expect.poll(() => messages(page)).toEqual(["kettle is on"]);
  await expectNoFinding(page);

  widened.resolve();
  await expect.poll(size).toBe("23");
  await expect.poll(description).toBe("Unread counts are still to come");
  await openRoom(page, "Vault");
  await write(page, "the code");
  await message(page, "the code").getByText("Waiting to send").waitFor();
  await openRoom(page, "Kitchen");
  await write(page, "two sugars");
  await expect.poll(() => historyOf(bob, roomId)).toEqual(["kettle is on", "two sugars"]);

  const rows = [
    list.getByRole("link", { name: "Kitchen" }),
    message(page, "kettle is on"),
    message(page, "two sugars"),
  ];
  const elements = await Promise.all(rows.map((row) => row.elementHandle()));
  released.resolve();
  await synced(page);
  await expect.poll(() => provisional.count()).toBe(0);
  expect([await size(), await description()]).toEqual(["23", undefined]);
  expect(await messages(page)).toEqual(["kettle is on", "two sugars"]);
  for (const element of elements) expect(await element!.evaluate((row) => row.isConnected)).toBe(true);
});
