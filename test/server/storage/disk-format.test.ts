import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { downloadMedia } from "matrix-stores";
import { encryption, exportKeyFile, importKeyFile } from "matrix-stores/crypto";
import { encryptedStorage } from "matrix-stores/encrypted-storage";
import { diskStorage } from "matrix-stores/node";
import { hang } from "matrix-stores/testing";
import { expect, test } from "vitest";
import { bodies, collect, messagesOf, newClient } from "../../support/clients/clients.js";
import { timelineOf } from "../../support/clients/encrypted.js";
import { fileIn, newDirectory } from "../../support/storage/disk.js";

// If this fails, add a migration. Do not change the fixture: users have that format on their disks.
test.each(["plain", "encrypted"])("disk format 1 opens a %s account with its history, files and keys", async (name) => {
  const directory = newDirectory();
  mkdirSync(directory);
  writeFileSync(
    fileIn(directory),
    gunzipSync(readFileSync(new URL("../../fixtures/disk-1.sqlite.gz", import.meta.url))),
  );
  const disk = diskStorage(directory);
  const storage = name === "plain" ? disk : encryptedStorage(disk, { key: new Uint8Array(32).fill(1) });
  const client = newClient({ name, storage, encryption: encryption(), fetch: hang });
  const errors = collect(client.errors$);
  await client.start();
  expect(client.rooms$.get()).toMatchObject([{ name: "Kitchen", encryption: "on" }]);
  const timeline = await timelineOf(client, client.rooms$.get()[0]!.id);
  expect(bodies(timeline)).toEqual(["sent", "notes.txt"]);
  expect(await (await downloadMedia(client, messagesOf(timeline)[1]!)).text()).toBe("notes");
  // A device whose keys were gone would be signed out instead.
  expect(await importKeyFile(client, await exportKeyFile(client, "pass"), "pass")).toEqual({ imported: 0, total: 1 });
  expect(errors).toEqual([]);
});
