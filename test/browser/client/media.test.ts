import { decryptAttachment } from "matrix-encrypt-attachment";
import { blurhashPixels, downloadMedia, voiceMessageOf } from "matrix-stores";
import type { Browser, Page } from "playwright-core";
import { afterAll, beforeAll, expect, inject, test } from "vitest";
import { sharedRoom } from "../../support/bare-api/rooms.js";
import { launchBrowser, makeUnreachable, openPage } from "../../support/browser/browser.js";
import { buildModules, serveModules } from "../../support/browser/modules.js";
import { installSamples } from "../../support/browser/sample-media.js";
import { errorsIn, openBeside, requestsOf, syncStatusIn, type TabSite } from "../../support/browser/tabs.js";
import { messagesOf } from "../../support/clients/clients.js";
import { ENCRYPTED_ROOM, newDevice, reads, timelineOf } from "../../support/clients/encrypted.js";

const homeserver = inject("synapse");
const THUMBNAIL = { thumbnail: { width: 800, height: 600 } };

let browser: Browser;
let site: TabSite;

beforeAll(async () => {
  const serving = buildModules(["crypto-page.ts", "media-worker.ts"]).then((files) =>
    serveModules(files, "crypto-page.js"),
  );
  [browser, site] = await Promise.all([launchBrowser(), serving]);
});

afterAll(() => Promise.all([browser?.close(), site?.stop()]));

const colourOf = ([red, , blue]) => (red > blue + 50 ? "red" : blue > red + 50 ? "blue" : "mixed");

/** The colours of a picture's top left, top right and bottom left corners, from its pixels at 8 by 8. */
const cornersOf = (pixels) => [0, 7, 56].map((index) => colourOf(pixels.slice(index * 4)));

async function decodedIn(page: Page, bytes: ArrayBuffer) {
  const { size, pixels } = await page.evaluate(async (base64) => {
    const bitmap = await createImageBitmap(new Blob([Uint8Array.from(atob(base64), (char) => char.charCodeAt(0))]));
    const context = new OffscreenCanvas(8, 8).getContext("2d")!;
    context.drawImage(bitmap, 0, 0, 8, 8);
    return { size: [bitmap.width, bitmap.height], pixels: [...context.getImageData(0, 0, 8, 8).data] };
  }, Buffer.from(bytes).toString("base64"));
  return [...size, ...cornersOf(pixels)];
}

test("media that is queued offline gets its size, thumbnail and blurhash, and another tab sends it encrypted", async () => {
  const { ada, bob, roomId } = await sharedRoom(homeserver, ENCRYPTED_ROOM());
  const [bobs, first] = await Promise.all([newDevice(bob), openPage(browser, site.url)]);
  const timeline = await timelineOf(bobs, roomId);
  await first.evaluate((session) => secure.start().then(() => tab.client.signIn(session)), ada.session);
  await expect.poll(() => first.evaluate(() => secure.status())).toMatchObject({ isVerified: true });
  await expect.poll(() => syncStatusIn(first)).toBe("live");

  const reconnect = await makeUnreachable(first, homeserver);
  await first.evaluate(installSamples);
  const queuedPoster = await first.evaluate(async (roomId) => {
    const { sendAttachment, sendVoiceMessage, downloadMedia } = tab.sdk;
    const room = tab.client.room(roomId);
    const [video, photo, logo, icon] = await Promise.all([
      samples.video(),
      samples.turnedPhoto(),
      samples.image(1000, 100, "image/png", false),
      samples.image(64, 32, "image/png"),
    ]);
    await Promise.all([
      sendAttachment(room, video),
      sendAttachment(room, photo),
      sendAttachment(room, icon, { name: "icon", info: { w: 32 } }),
      sendAttachment(room, new File(["noise"], "broken.png", { type: "image/png" })),
      sendAttachment(room, new File(["noise"], "broken.mp4", { type: "video/mp4" }), { thumbnail: icon }),
      sendVoiceMessage(room, samples.speech()),
      room.sendText("that is all"),
    ]);
    const worker = new Worker("/media-worker.js", { type: "module" });
    worker.postMessage({ roomId, file: logo });
    await new Promise((resolve, reject) => Object.assign(worker, { onmessage: resolve, onerror: reject }));
    const [item] = await tab.messages(roomId);
    return (await downloadMedia(tab.client, item, { thumbnail: { width: 800, height: 600 } })).type;
  }, roomId);
  expect(queuedPoster).toBe("image/jpeg");

  const second = await openBeside(first);
  await first.close();
  await reconnect();
  await second.evaluate(() => secure.start());
  const names = ["film.webm", "photo.jpg", "icon", "broken.png", "broken.mp4", "Voice message", "that is all"];
  await reads(timeline, [...names, "from a worker"]);
  const [video, photo, icon, brokenImage, brokenVideo, voice, , logo] = messagesOf(timeline);

  const thumbnailOf = async (item) => {
    const { thumbnail_file: file, thumbnail_url, thumbnail_info: info } = item.content.info;
    expect([thumbnail_url, file.key.k === item.content.file.key.k]).toEqual([undefined, false]);
    const bytes = await decryptAttachment(await (await downloadMedia(bobs, file.url)).arrayBuffer(), file);
    expect(Buffer.from(bytes).equals(await (await downloadMedia(bobs, item, THUMBNAIL)).bytes())).toBe(true);
    const decoded = await decodedIn(second, bytes);
    expect([info.w, info.h, info.size]).toEqual([decoded[0], decoded[1], bytes.byteLength]);
    return [info.mimetype, ...decoded];
  };
  const blurOf = (item) => cornersOf(blurhashPixels(item.content, 8, 8));

  expect(photo.content.info).toMatchObject({ w: 1200, h: 1600, "xyz.amorgan.blurhash": expect.any(String) });
  expect(await thumbnailOf(photo)).toEqual(["image/jpeg", 450, 600, "red", "red", "blue"]);
  expect(blurOf(photo)).toEqual(["red", "red", "blue"]);

  expect(video.content).toMatchObject({ msgtype: "m.video", info: { w: 320, h: 180 } });
  expect(video.content.info.duration).toSatisfy((ms) => Number.isInteger(ms) && ms > 200 && ms < 30_000);
  expect(await thumbnailOf(video)).toEqual(["image/jpeg", 320, 180, "red", "blue", "red"]);
  expect(blurOf(video)).toEqual(["red", "blue", "red"]);

  expect(await thumbnailOf(logo)).toEqual(["image/png", 800, 80, "red", "mixed", "red"]);
  expect([icon.content.info.w, icon.content.info.h, icon.content.info.thumbnail_file]).toEqual([32, 32, undefined]);
  expect(brokenImage.content.info).toEqual({ mimetype: "image/png", size: 5 });
  expect(await thumbnailOf(brokenVideo)).toEqual(["image/png", 64, 32, "red", "blue", "red"]);
  expect(blurOf(brokenVideo)).toEqual(["red", "blue", "red"]);

  const { duration, waveform } = voiceMessageOf(voice.content);
  expect([duration, waveform.map(Math.round)]).toEqual([2000, [...Array(60).fill(0), ...Array(60).fill(1)]]);
  expect([(await requestsOf(second, /\/upload\//)).length, await errorsIn(second)]).toEqual([7 + 4, []]);
});
