import { cancelVerification, resetEncryption, verifyUser } from "matrix-stores/crypto";
import type { Page } from "playwright-core";
import { expect, test } from "vitest";
import { actor } from "../../scripts/start/demo-actor.js";
import { createRoomWith } from "../support/bare-api/conversation.js";
import { ENCRYPTED_ROOM, newDevice, readings, timelineOf } from "../support/clients/encrypted.js";
import { messages, openRoom, signIn, write } from "../support/browser/example.js";
import {
  button,
  choose,
  expectNoFinding,
  message,
  namedUser,
  serveShowcase,
  submit,
} from "../support/browser/showcase.js";

const open = serveShowcase();
const confirmed = (page: Page, words: string) =>
  page.locator("[data-send-state=confirmed]", { hasText: words }).waitFor();

async function compareEmoji(asker: Page, asked: Page) {
  await submit(asked, "Accept");
  await submit(asker, "Compare emoji");
  const emojiOn = (page: Page) => page.getByRole("dialog").getByRole("listitem").allTextContents();
  await expect.poll(() => emojiOn(asker)).toHaveLength(7);
  await expect.poll(() => emojiOn(asked)).toEqual(await emojiOn(asker));
  await expectNoFinding(asker);
  for (const page of [asker, asked]) await submit(page, "They match");
  for (const page of [asker, asked]) {
    await page.getByText("Verified.", { exact: true }).waitFor();
    await submit(page, "Done");
  }
}

test("a new device holds its sends until the recovery key, or another device, verifies it", async () => {
  const [ada, first, second] = await Promise.all([namedUser("Ada"), open(), open()]);
  await createRoomWith(ada, [], { name: "Diary", ...ENCRYPTED_ROOM() });
  await signIn(first, ada);
  await button(first, "Set up recovery").click();
  await submit(first, "Make a recovery key");
  const key = (await first.getByRole("code").textContent())!;
  await submit(first, "I have saved it");
  await openRoom(first, "Diary");
  await write(first, "dear diary");
  await confirmed(first, "dear diary");

  await signIn(second, ada);
  await openRoom(second, "Diary");
  await message(second, /^Cannot be read/).waitFor();
  await write(second, "it is me");
  await second.getByText("On hold until this device is verified.").waitFor();
  await button(second, "Verify this device").click();
  await submit(second, "Enter recovery key");
  await submit(second, "Unlock", { "Recovery key": "a guess" });
  await second.getByRole("dialog").getByRole("alert").waitFor();
  await submit(second, "Unlock", { "Recovery key": key });
  for (const page of [second, first]) await expect.poll(() => messages(page)).toEqual(["dear diary", "it is me"]);

  await button(second, "Encryption").click();
  await submit(second, "Reset encryption");
  await submit(second, "Reset");
  await submit(second, "Continue", { "Account password": ada.password });
  await button(second, "Set up recovery").waitFor();
  await second.getByRole("dialog").waitFor({ state: "detached" });
  await button(first, "Verify this device").click();
  await submit(first, "Use another device");
  await compareEmoji(first, second);
  await button(first, "Verify this device").waitFor({ state: "detached" });
});

test("a direct chat warns of plaintext, shows a QR code when asked, and holds sends until a changed identity is accepted", async () => {
  const [ada, bob, page] = await Promise.all([namedUser("Ada"), namedUser("Bob"), open()]);
  const [bobs] = await Promise.all([newDevice(bob), signIn(page, ada)]);
  // Until Ada's first device has signed itself, Bob would withhold his keys from it.
  await button(page, "Set up recovery").waitFor();
  await choose(page, "Create or join", "New direct chat");
  await submit(page, "Start chat", { "User ID": bob.userId });
  await page.getByRole("img", { name: "Encrypted" }).waitFor();
  await expect.poll(() => bobs.rooms$.get()).toHaveLength(1);
  const roomId = bobs.rooms$.get()[0]!.id;
  await bob.api("POST", `/v3/rooms/${roomId}/join`);
  const timeline = await timelineOf(bobs, roomId);
  await actor(bob, roomId).say("in the clear");
  await message(page, "in the clear").getByText("Not encrypted").waitFor();
  await bobs.room(roomId).sendText("in cipher");
  await message(page, "in cipher").waitFor();
  expect(await page.getByText("Not encrypted").count()).toBe(1);

  const verification = await verifyUser(bobs.room(roomId), ada.userId, { canScan: true });
  await submit(page, "Accept");
  await page.getByRole("img", { name: "QR code" }).waitFor();
  await cancelVerification(bobs, verification);
  await page.getByText("The verification was cancelled.").waitFor();
  await submit(page, "Done");

  await resetEncryption(bobs, { password: bob.password });
  await button(page, "Accept new identity").waitFor();
  await write(page, "is that you?");
  await page.getByText("On hold until you accept the changed identity.").waitFor();
  await expectNoFinding(page);
  await button(page, "Accept new identity").click();
  await expect.poll(() => readings(timeline)).toContain("is that you?");
});
