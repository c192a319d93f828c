import { crc32, deflateSync } from "node:zlib";
import {
  createRoom,
  downloadMedia,
  FileTooLargeError,
  invite,
  InviteBlockedError,
  loaded,
  mediaUrl$,
  setAvatar,
  setInvitesBlocked,
} from "matrix-stores";
import { uploadContent } from "matrix-stores/api";
import { expect, test } from "vitest";
import { actors } from "../../support/clients/actors.js";

/** A black square, at one bit a pixel. */
function png(side: number): Blob {
  const word = (value: number) => Buffer.from(value.toString(16).padStart(8, "0"), "hex");
  const chunk = (type: string, ...data: Buffer[]) => {
    const body = Buffer.concat([Buffer.from(type), ...data]);
    return Buffer.concat([word(body.length - 4), body, word(crc32(body))]);
  };
  const parts = [
    Buffer.from("89504e470d0a1a0a", "hex"),
    chunk("IHDR", word(side), word(side), Buffer.of(1, 0, 0, 0, 0)),
    chunk("IDAT", deflateSync(Buffer.alloc((side / 8 + 1) * side))),
    chunk("IEND"),
  ];
  return new Blob(parts, { type: "image/png" });
}

test("an image of which the server can make no thumbnail comes whole, and a video does not", async () => {
  const [{ client }] = await actors(["ada"]);
  const upload = async (body: Blob) => (await client.request(uploadContent({ body }))).content_uri;
  const options = { thumbnail: { width: 32, height: 32 } };
  // Over Synapse's max_image_pixels, of 32 million.
  const huge = png(6400);
  const url = await upload(huge);
  expect((await loaded(mediaUrl$(client, url, options))).status).toBe("ready");
  const item = { key: "$image", content: { msgtype: "m.image", url } };
  expect(await (await downloadMedia(client, item, options)).arrayBuffer()).toEqual(await huge.arrayBuffer());

  const video = { msgtype: "m.video", url: await upload(new Blob(["frames"], { type: "video/mp4" })) };
  await expect(downloadMedia(client, { key: "$video", content: video }, options)).rejects.toMatchObject({
    status: 400,
  });
  const withStill = { key: "$video", content: { ...video, info: { thumbnail_url: url } } };
  expect((await downloadMedia(client, withStill, options)).size).toBe(huge.size);
});

test("an avatar over the server's limit says so", async () => {
  const [{ client }] = await actors(["ada"]);
  await expect(setAvatar(client, new Blob([new Uint8Array(51 * 2 ** 20)]))).rejects.toBeInstanceOf(FileTooLargeError);
});

test("an invite to someone who blocks them says so", async () => {
  const [ada, bob] = await actors(["ada", "bob"]);
  await setInvitesBlocked(bob.client, true);
  await expect(invite(await createRoom(ada.client), bob.userId)).rejects.toBeInstanceOf(InviteBlockedError);
  await expect(createRoom(ada.client, { invite: [bob.userId] })).rejects.toThrow("has blocked invites");
});
