import { decryptAttachment } from "matrix-encrypt-attachment";
import {
  downloadMedia,
  enableEncryption,
  forwardMessage,
  linkPreview$,
  loaded,
  sendAttachment,
  sendMessage,
} from "matrix-stores";
import { expect, inject, onTestFinished, test } from "vitest";
import { createRoomWith } from "../../support/bare-api/conversation.js";
import { sharedRoom } from "../../support/bare-api/rooms.js";
import { registerUser } from "../../support/bare-api/users.js";
import { collect, liveClient, messagesOf, until } from "../../support/clients/clients.js";
import { ENCRYPTED_ROOM, meddler, newDevice, timelineOf } from "../../support/clients/encrypted.js";
import { duringFirstSync } from "../../support/clients/head-start.js";
import { servePreviewedSite } from "../../support/servers/previewed-site.js";

const page = inject("previewedPage");

/** A `fetch` that notes the requests for previews. */
function counting() {
  const asked: string[] = [];
  const meddling = meddler();
  meddling.change = ({ url }) => void (url.includes("/preview_url") && asked.push(url));
  return { asked, fetch: meddling.fetch };
}

test("Synapse previews a page with its picture, and says once that another has none", async () => {
  const { ada, roomId } = await sharedRoom(inject("synapse"));
  const { asked, fetch } = counting();
  const client = await liveClient(ada.session, { fetch });
  const errors = collect(client.errors$);
  const previewOf = (url: string) => loaded(linkPreview$(client.room(roomId), url));

  const { preview } = await previewOf(page);
  expect(preview).toEqual({
    title: "The Analytical Engine",
    siteName: "Engine Notes",
    description: expect.stringContaining("Bernoulli"),
    image: { url: expect.stringMatching(/^mxc:/), width: expect.any(Number), height: expect.any(Number) },
  });
  const image = await downloadMedia(client, preview.image.url, { thumbnail: { width: 96, height: 96 } });
  expect(image.type).toMatch(/^image\//);

  // The same page on another port shows that this Synapse fetches from nowhere else.
  const other = await servePreviewedSite();
  onTestFinished(other.stop);
  for (const url of [`${page}missing`, other.url]) expect(await previewOf(url)).toEqual({ status: "none" });
  expect([asked.length, errors]).toEqual([3, []]);
});

test("during a head start, a link has a preview only in a room that is known to be unencrypted", async () => {
  const ada = await registerUser(inject("synapse"));
  const roomIds = await Promise.all([{}, ENCRYPTED_ROOM()].map((options) => createRoomWith(ada, [], options)));
  const { client } = await duringFirstSync(ada.session);
  await until(client.rooms$, (rooms) => rooms.length === 2);
  const states = await Promise.all(roomIds.map((id) => loaded(linkPreview$(client.room(id), page))));
  expect(states.map(({ status }) => status)).toEqual(["ready", "withheld"]);
});

test("a Synapse with previews off is asked about one link only", async () => {
  const { ada, roomId } = await sharedRoom(inject("synapseWithoutStateAfter"));
  const { asked, fetch } = counting();
  const room = (await liveClient(ada.session, { fetch })).room(roomId);
  for (const n of [1, 2, 3]) expect(await loaded(linkPreview$(room, `${page}?${n}`))).toEqual({ status: "none" });
  expect(asked.map((url) => new URL(url).searchParams.get("url"))).toEqual([`${page}?1`, `${page}?1`]);
});

test("no queued thumbnail goes up in clear once encryption is on, even if its file already has", async () => {
  const { ada, roomId } = await sharedRoom(inject("synapse"));
  const meddling = meddler();
  const client = await newDevice(ada, { fetch: meddling.fetch });
  const [room, timeline] = [client.room(roomId), await timelineOf(client, roomId)];
  const arrived: string[] = [];
  let isHolding = false;
  meddling.change = (request) => {
    if (!request.url.includes("/upload/")) return;
    return request
      .clone()
      .text()
      .then((body) => {
        if (body !== "first thumbnail" || isHolding) return (arrived.push(body), fetch(request));
        isHolding = true;
        return new Promise((_, reject) =>
          request.signal.addEventListener("abort", () => reject(request.signal.reason)),
        );
      });
  };
  for (const name of ["first", "second"]) {
    const [file, thumbnail] = ["file", "thumbnail"].map((part) => new Blob([`${name} ${part}`], { type: "image/png" }));
    await sendAttachment(room, file, { thumbnail });
  }
  await expect.poll(() => isHolding).toBe(true);
  await enableEncryption(room);
  await expect.poll(() => messagesOf(timeline).filter((item) => item.eventId)).toHaveLength(2);

  expect([arrived.length, arrived.filter((body) => /file|thumbnail/.test(body))]).toEqual([4, ["first file"]]);
  const [first, second] = messagesOf(timeline);
  const files = [first.content.info.thumbnail_file, second.content.file, second.content.info.thumbnail_file];
  expect(new Set(files.map(({ key }) => key.k)).size).toBe(3);
  const open = async (file) =>
    new TextDecoder().decode(
      await decryptAttachment(await (await downloadMedia(client, file.url)).arrayBuffer(), file),
    );
  expect(await Promise.all(files.map(open))).toEqual(["first thumbnail", "second file", "second thumbnail"]);
  const shown = await downloadMedia(client, first, { thumbnail: { width: 80, height: 60 } });
  expect([shown.type, await shown.text()]).toEqual(["image/png", "first thumbnail"]);

  // Nothing here can make a video's thumbnail. Some clients repeat the ciphertext's address in `url`.
  const { file, info } = second.content;
  const repeated = { url: file.url, info: { ...info, thumbnail_url: info.thumbnail_file.url } };
  const video = await sendMessage(room, { ...second.content, ...repeated, msgtype: "m.video" });
  const plainId = await createRoomWith(ada, []);
  const plain = await timelineOf(client, plainId);
  await until(client.room(plainId).summary$, (summary) => summary?.encryption === "off");
  await forwardMessage(room, video, client.room(plainId));
  await until(plain.items$, () => messagesOf(plain)[0]?.eventId);
  const { content } = messagesOf(plain)[0];
  const texts = [content.url, content.info.thumbnail_url].map(async (url) => (await downloadMedia(client, url)).text());
  expect(await Promise.all(texts)).toEqual(["second file", "second thumbnail"]);
  expect(JSON.stringify(content)).not.toContain("A256CTR");
});
