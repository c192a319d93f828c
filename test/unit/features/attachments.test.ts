import { resolveObjectURL } from "node:buffer";
import { mkdtempSync, openAsBlob, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import {
  discardSend,
  downloadMedia,
  FileTooLargeError,
  loaded,
  mediaUrl$,
  memoryStorage,
  sendAttachment,
} from "matrix-stores";
import { failure, hang, offline, state } from "matrix-stores/testing";
import { expect, onTestFinished, test } from "vitest";
import { ada, eventsOf, joinedRoom, scriptedClient, until } from "../../support/clients/clients.js";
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
