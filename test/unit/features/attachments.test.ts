import { resolveObjectURL } from "node:buffer";
import { mkdtempSync, openAsBlob, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import {
  blurhashPixels,
  discardSend,
  downloadMedia,
  FileTooLargeError,
  forwardMessage,
  loaded,
  mediaUrl$,
  memoryStorage,
  sendAttachment,
} from "matrix-stores";
import { encryptedStorage } from "matrix-stores/encrypted-storage";
import { failure, hang, offline, state } from "matrix-stores/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import {
  ada,
  eventsOf,
  founding,
  joined,
  joinedRoom,
  scriptedClient,
  session,
  until,
} from "../../support/clients/clients.js";
import { storedIn } from "../../support/storage/stored.js";

const UPLOAD = /\/upload/;
const SEND = /\/send\//;
const file = () => new File(["pixels"], "cat.png", { type: "image/png" });

async function uploadingRoom(options = {}) {
  const scene = await joinedRoom(options);
  let reserved = 0;
  scene.script.on(/v1\/media\/config$/, () => ({ "m.upload.size": 10 }));
  scene.script.on(/\/create$/, () => ({ content_uri: `mxc://example.org/id${++reserved}` }));
  scene.script.on(UPLOAD, () => ({}));
  scene.script.on(SEND, () => ({ event_id: "$sent" }));
  return scene;
}

test("a file over the server's limit is refused before it is queued", async () => {
  const { room, timeline } = await uploadingRoom();
  await expect(sendAttachment(room, new Blob(["more than ten bytes"]))).rejects.toBeInstanceOf(FileTooLargeError);
  expect(eventsOf(timeline)).toEqual([]);
});

test("a file has a local preview, survives a reload, and goes to the address that was reserved for it", async () => {
  const { client, room, timeline, script, another } = await uploadingRoom();
  const heal = script.on(UPLOAD, hang);
  const key = await sendAttachment(room, file());
  await room.edit(key, "my cat");
  expect(eventsOf(timeline)).toMatchObject([{ key, upload: { name: "cat.png", size: 6 } }]);
  expect(await (await downloadMedia(client, eventsOf(timeline)[0])).text()).toBe("pixels");
  await script.nth(UPLOAD);
  await client.stop();
  heal();
  await another();
  expect((await script.nth(SEND)).body).toEqual({
    msgtype: "m.image",
    body: "my cat",
    filename: "cat.png",
    url: "mxc://example.org/id1",
    info: { mimetype: "image/png", size: 6 },
    "m.mentions": {},
  });
  expect(script.asked(UPLOAD).map(({ path, body }) => [path.split("/").at(-1), body])).toEqual(
    Array(2).fill(["id1", "pixels"]),
  );
});

test("a preview can still be read when the stored file is gone from the disk, as in WebKit after the upload", async () => {
  const folder = mkdtempSync(join(tmpdir(), "stored-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const path = join(folder, "blob");
  writeFileSync(path, "pixels");
  const [onDisk, memory] = [await openAsBlob(path, { type: "image/png" }), memoryStorage()];
  const connect = (...given) => {
    const connection = memory.connect(...given);
    const fromDisk = (tx) => ({ ...tx, get: async (table, key) => (table === "files" ? onDisk : tx.get(table, key)) });
    return { ...connection, transact: (mode, work) => connection.transact(mode, (tx) => work(fromDisk(tx))) };
  };
  const { client, room, timeline, script } = await uploadingRoom({ storage: { connect } });
  script.on(UPLOAD, hang);
  await sendAttachment(room, file());
  await script.nth(UPLOAD);

  const preview = await downloadMedia(client, eventsOf(timeline)[0]);
  rmSync(path);

  expect([preview.type, await preview.text()]).toEqual(["image/png", "pixels"]);
});

test.each([
  ["its answer was lost", UPLOAD, [offline, () => failure(409, "M_CANNOT_OVERWRITE_MEDIA")], "id1"],
  ["its address has expired", UPLOAD, [() => failure(404, "M_NOT_FOUND")], "id2"],
  [
    "the server cannot reserve addresses",
    /\/(create|upload)$/,
    [() => failure(404, "M_UNRECOGNIZED"), () => ({ content_uri: "mxc://example.org/direct" })],
    "direct",
  ],
])("an upload gets through when %s", async (_name, route, answers, mediaId) => {
  const { room, script } = await uploadingRoom();
  script.on(route, () => answers.shift()?.());
  await sendAttachment(room, file());
  expect((await script.nth(SEND)).body.url).toBe(`mxc://example.org/${mediaId}`);
});

test("discarding stops the upload, deletes the file, and lets the next message go", async () => {
  const { room, script, storage } = await uploadingRoom();
  script.on(UPLOAD, hang);
  const key = await sendAttachment(room, file());
  await room.sendText("next");
  const upload = await script.nth(UPLOAD);
  await discardSend(room, key);
  expect([(await script.nth(SEND)).body.body, upload.signal.aborted]).toEqual(["next", true]);
  expect(await storedIn(storage, "files")).toEqual([]);
});

test("no file goes up in the clear for an encrypted room", async () => {
  const { room, timeline, script, deliver } = await uploadingRoom();
  await deliver(state(ada, "m.room.encryption", {}));
  await sendAttachment(room, file());
  await until(timeline.items$, (items) => items.at(-1).sendState === "failed");
  expect(script.asked(UPLOAD)).toEqual([]);
});

const thumbnail = () => new Blob(["small"], { type: "image/jpeg" });
const SMALL = { thumbnail: { width: 80, height: 60 } };

test.each([
  ["plain", memoryStorage()],
  ["encrypted", encryptedStorage(memoryStorage(), { key: new Uint8Array(32).fill(7) })],
])(
  "in %s storage, a queued thumbnail shows and survives a reload, and its file goes up once",
  async (_name, storage) => {
    const { client, room, timeline, script, another } = await uploadingRoom({ storage });
    const heal = script.on(/\/upload\/.*id2/, hang);
    const key = await sendAttachment(room, file(), { thumbnail: thumbnail(), info: { thumbnail_info: { w: 7.6 } } });
    await script.nth(UPLOAD, 2);
    const [item] = eventsOf(timeline);
    expect(await (await downloadMedia(client, item, SMALL)).text()).toBe("small");
    expect(await (await downloadMedia(client, item)).text()).toBe("pixels");
    await room.edit(key, "my cat");
    await client.stop();
    heal();
    await another();
    expect((await script.nth(SEND)).body).toMatchObject({
      body: "my cat",
      url: "mxc://example.org/id1",
      info: { thumbnail_url: "mxc://example.org/id2", thumbnail_info: { mimetype: "image/jpeg", size: 5, w: 8 } },
    });
    expect(script.asked(UPLOAD).map(({ body }) => body)).toEqual(["pixels", "small", "small"]);
    expect(await storedIn(storage, "files")).toEqual([]);
  },
);

test.each([
  ["refused", () => failure(403, "M_FORBIDDEN")],
  ["too large", () => failure(413, "M_TOO_LARGE")],
  ["the cause of a server error", () => failure(500, "M_UNKNOWN")],
  ["lost", undefined],
])("a message goes without a thumbnail that is %s", async (_name, answer) => {
  const { room, script, storage, client, errors } = await uploadingRoom();
  await client.stop();
  const key = await sendAttachment(room, file(), { thumbnail: thumbnail() });
  if (answer) script.on(/\/upload\/.*id2/, answer);
  else await storage.connect("default").transact("write", async (tx) => tx.delete("files", `${key}/thumbnail`));
  await client.start();
  const { url, info } = (await script.nth(SEND)).body;
  expect([url, info]).toEqual(["mxc://example.org/id1", { mimetype: "image/png", size: 6 }]);
  expect([await storedIn(storage, "files"), errors]).toEqual([[], []]);
});

test("a thumbnail outlasts a lost connection, and goes with a discarded message", async () => {
  const { room, script, storage } = await uploadingRoom();
  const answers = [offline, hang];
  script.on(/\/upload\/.*id2/, (request) => answers.shift()(request));
  const key = await sendAttachment(room, file(), { thumbnail: thumbnail() });
  const upload = await script.nth(UPLOAD, 3);
  expect(await storedIn(storage, "files")).toHaveLength(2);
  await discardSend(room, key);
  await expect.poll(() => upload.signal.aborted).toBe(true);
  expect([await storedIn(storage, "files"), script.asked(SEND)]).toEqual([[], []]);
});

test.each([
  ["file", 1],
  ["thumbnail", 2],
])("a copy that is forwarded while the %s goes up has the thumbnail too", async (_name, nth) => {
  const { client, room, script } = await uploadingRoom();
  await script.sync(joined({ state: { events: founding() } }, "!other:example.org"));
  script.on(new RegExp(`/upload/.*id${nth}$`), hang);
  const key = await sendAttachment(room, file(), { thumbnail: thumbnail(), info: { thumbnail_info: { w: 8 } } });
  await script.nth(UPLOAD, nth);
  await forwardMessage(room, key, client.room("!other:example.org"));
  expect((await script.nth(SEND)).body).toMatchObject({
    url: `mxc://example.org/id${nth + 1}`,
    info: { thumbnail_url: `mxc://example.org/id${nth + 2}`, thumbnail_info: { mimetype: "image/jpeg", w: 8 } },
  });
  expect(
    script
      .asked(UPLOAD)
      .slice(nth)
      .map(({ body }) => body),
  ).toEqual(["pixels", "small"]);
});

test("a blurhash with a character from outside its alphabet has no pixels", () => {
  const pixelsOf = (hash) => blurhashPixels({ info: { "xyz.amorgan.blurhash": hash } }, 1, 1);
  expect(pixelsOf("00TI:j")).toEqual(Uint8ClampedArray.of(255, 0, 0, 255));
  expect([pixelsOf("00<>é "), pixelsOf(`L${"!".repeat(27)}`)]).toEqual([undefined, undefined]);
});

test("a thumbnail that the app has uploaded wins, and one that is no image is refused", async () => {
  const { room, script } = await uploadingRoom();
  await sendAttachment(room, file(), { thumbnail: thumbnail(), info: { thumbnail_url: "mxc://example.org/own" } });
  expect((await script.nth(SEND)).body.info.thumbnail_url).toBe("mxc://example.org/own");
  expect(script.asked(UPLOAD)).toHaveLength(1);
  for (const wrong of ["mxc://example.org/own", new Blob(["no type"]), true, null])
    await expect(sendAttachment(room, file(), { thumbnail: wrong })).rejects.toThrow(/thumbnail must be a Blob/);
});

test("a file whose decoding hangs is sent all the same, in the order of the calls", async () => {
  const { room, script } = await uploadingRoom();
  const decode = vi.fn(() => new Promise(() => undefined));
  vi.stubGlobal("createImageBitmap", decode);
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => void vi.useRealTimers().unstubAllGlobals());
  const calls = Promise.allSettled([
    sendAttachment(room, file()),
    sendAttachment(room, new Blob(["more than ten bytes"])),
    sendAttachment(room, new File(["words"], "notes.txt")),
    room.sendText("last"),
  ]);
  await vi.waitFor(() => expect(decode).toHaveBeenCalled());
  await vi.advanceTimersByTimeAsync(5000);
  expect((await calls).map(({ status }) => status)).toEqual(["fulfilled", "rejected", "fulfilled", "fulfilled"]);
  await script.nth(SEND, 3);
  expect(script.asked(SEND).map(({ body }) => body.body)).toEqual(["cat.png", "notes.txt", "last"]);
  expect((await script.nth(SEND)).body.info).toEqual({ mimetype: "image/png", size: 6 });
});

test("a file that is decoded across a sign-out, and the message behind it, do not go as the next user's", async () => {
  const { client, room, storage } = await uploadingRoom();
  let giveUp;
  vi.stubGlobal("createImageBitmap", () => new Promise((_, reject) => (giveUp = reject)));
  onTestFinished(() => void vi.unstubAllGlobals());
  const calls = Promise.allSettled([sendAttachment(room, file()), room.sendText("mine")]);
  await vi.waitFor(() => expect(giveUp).toBeDefined());
  await client.signOut();
  await client.signIn({ ...session, userId: ada });
  giveUp(new Error("corrupt"));
  expect((await calls).map(({ reason }) => reason?.name)).toEqual(["SignedOutError", "SignedOutError"]);
  expect([await storedIn(storage, "outbox"), await storedIn(storage, "files")]).toEqual([[], []]);
});

test("an image stands in for its broken thumbnail, and a video never does", async () => {
  const { client, room, script, timeline } = await uploadingRoom();
  script.on(/\/(thumbnail|download)\//, ({ path }) =>
    path.endsWith("/whole") ? new Response("pixels") : failure(404, "M_NOT_FOUND"),
  );
  const content = { url: "mxc://example.org/whole", info: { thumbnail_url: "mxc://example.org/gone" } };
  const thumbnailOf = (msgtype) => downloadMedia(client, { key: "$a", content: { msgtype, ...content } }, SMALL);
  expect(await (await thumbnailOf("m.image")).text()).toBe("pixels");
  await expect(thumbnailOf("m.video")).rejects.toMatchObject({ status: 404 });

  script.on(UPLOAD, hang);
  await sendAttachment(room, new Blob(["frames"], { type: "video/webm" }));
  expect(await (await downloadMedia(client, eventsOf(timeline)[0], SMALL)).text()).toBe("frames");
});

test("on an older server downloads fall back, without the token, and remember that", async () => {
  const { client, script } = await scriptedClient();
  script.on(/media\/v3\/thumbnail/, () => new Response("small", { headers: { "content-type": "image/png" } }));
  for (const id of ["a", "b"])
    await downloadMedia(client, `mxc://example.org/${id}`, { thumbnail: { width: 32, height: 32 } });
  expect(script.asked(/thumbnail/).map(({ headers }) => headers.has("authorization"))).toEqual([true, false, false]);
  await expect(downloadMedia(client, "mxc://example.org/../secret")).rejects.toThrow("not a valid mxc");
});

test("an object URL is shared, cannot run script, and is revoked when its last watcher leaves", async () => {
  const { client, script } = await scriptedClient();
  script.on(/download/, () => new Response("<script>", { headers: { "content-type": "image/svg+xml" } }));
  const watchers = [1, 2].map(() => mediaUrl$(client, "mxc://example.org/a").subscribe());
  const { url } = await loaded(mediaUrl$(client, "mxc://example.org/a"));
  watchers[0].unsubscribe();
  await new Promise(setImmediate);
  expect([resolveObjectURL(url)?.type, script.asked(/download/).length]).toEqual(["application/octet-stream", 1]);
  watchers[1].unsubscribe();
  await expect.poll(() => resolveObjectURL(url)).toBeUndefined();
});
