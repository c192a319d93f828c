import type { Page } from "playwright-core";
import { expect, inject, test } from "vitest";
import { upload } from "../../scripts/start/demo-actor.js";
import { write } from "../support/browser/example.js";
import { installSamples } from "../support/browser/sample-media.js";
import {
  button,
  choose,
  expectNoFinding,
  kitchen,
  message,
  serveShowcase,
  submit,
} from "../support/browser/showcase.js";

const open = serveShowcase();
const link = inject("previewedPage");

/** A tone stands in for the microphone. The recorder and the decoder are the browser's own. */
function installMicrophone() {
  navigator.mediaDevices.getUserMedia = async () => {
    const context = new AudioContext();
    const [tone, output] = [context.createOscillator(), context.createMediaStreamDestination()];
    tone.connect(output);
    tone.start();
    return (globalThis.microphone = output.stream);
  };
}

async function attachVideo(page: Page) {
  await page.evaluate(installSamples);
  await page.locator("input[type=file]").evaluate(async (input: HTMLInputElement) => {
    const chosen = new DataTransfer();
    chosen.items.add(await samples.video());
    input.files = chosen.files;
    input.dispatchEvent(new Event("change", { bubbles: true }));
  });
  await write(page, "my film");
}

test("pictures, videos, voice messages, locations, polls and link previews are sent and shown", async () => {
  const { page, bob, asBob, enter } = await kitchen(open);
  const requests: string[] = [];
  page.on("request", (request) => requests.push(request.url()));
  // This picture never arrives, so its blurhash stays.
  const slow = await upload(bob, new Blob(["pixels"], { type: "image/png" }));
  await page.route(`**/${slow.split("/").at(-1)}*`, () => undefined);
  const info = { w: 400, h: 150, "xyz.amorgan.blurhash": "LEHV6nWB2yk8pyo0adR*.7kCMdnj" };
  await asBob.say("slow.png", { msgtype: "m.image", url: slow, info });
  await asBob.say("Lost at sea", { msgtype: "m.location", geo_uri: "geo:nowhere" });
  await asBob.say(`Read ${link}?in-clear.`);
  await enter();

  const blur = button(page, "View slow.png").locator("canvas");
  expect(await blur.evaluate((canvas) => canvas.getContext("2d").getImageData(0, 0, 1, 1).data[3])).toBe(255);
  await message(page, "Lost at sea").waitFor();
  const cards = page.getByRole("link", { name: /The Analytical Engine/ });
  await cards.locator("img").waitFor();

  await attachVideo(page);
  await button(page, "Play film.webm").locator("img").waitFor();

  await page.context().grantPermissions(["geolocation"]);
  await page.context().setGeolocation({ latitude: 51.5008, longitude: -0.1247, accuracy: 12 });
  await choose(page, "Attach", "Location");
  await submit(page, "Share", { Description: "Big Ben" });
  const place = message(page, "51.50080, -0.12470, within 12 m");
  expect(await place.getByRole("link").getAttribute("href")).toContain("mlat=51.50080&mlon=-0.12470");

  await page.evaluate(installMicrophone);
  await choose(page, "Attach", "Poll");
  await submit(page, "Send poll", { Question: "Tea?", "Answer 1": "Green", "Answer 2": "Black" });
  const poll = page.getByRole("group", { name: "Tea?" });
  await button(poll, /^Black/).click();
  await button(poll, "Edit poll").click();
  await submit(page, "Save", { "Answer 2": "Assam" });
  await poll.getByRole("button", { name: "Assam 1 vote", pressed: true }).waitFor();
  await button(poll, "End poll").click();
  await submit(page, "End for everyone");
  await poll.getByText("Ended. 1 voter.").waitFor();

  await choose(page, "Attach", "Voice message");
  await page
    .getByRole("timer")
    .getByText(/0:0[1-9]/)
    .waitFor();
  await submit(page, "Send");
  const voice = page.getByRole("group", { name: "Voice message" });
  await voice.locator("span[style*='height: 100%']").first().waitFor();
  expect(await page.evaluate(() => microphone.active)).toBe(false);
  await button(voice, "Play").click();
  await voice.locator("[data-played=true]").first().waitFor();
  await button(page, "Play film.webm").click();
  await expect.poll(() => page.locator("video").evaluate((video) => video.currentTime)).toBeGreaterThan(0);

  await asBob.setState("m.room.encryption", { algorithm: "m.megolm.v1.aes-sha2" });
  await page.getByRole("img", { name: "Encrypted" }).waitFor();
  await write(page, `${link}?secret`);
  const secret = message(page, "?secret");
  await button(secret, "Show link previews").click();
  expect([await cards.count(), requests.filter((url) => url.includes("secret"))]).toEqual([0, []]);
  await submit(page, "Show previews");
  await secret.getByRole("link", { name: /The Analytical Engine/ }).waitFor();

  await page.setViewportSize({ width: 375, height: 1300 });
  await expectNoFinding(page);
  expect(await page.getByRole("log").evaluate((log) => log.scrollWidth - log.clientWidth)).toBe(0);
  await button(secret, "Stop link previews").click();
  await expect.poll(() => cards.count()).toBe(0);
  expect(requests.filter((url) => /^https?:/.test(url) && new URL(url).hostname !== "127.0.0.1")).toEqual([]);
});
