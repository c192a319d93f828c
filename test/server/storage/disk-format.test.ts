import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { downloadMedia } from "matrix-stores";
import { encryption, encryptionStatus$, exportKeyFile, importKeyFile } from "matrix-stores/crypto";
import { encryptedStorage } from "matrix-stores/encrypted-storage";
import { diskStorage } from "matrix-stores/node";
import { hang } from "matrix-stores/testing";
import { expect, test } from "vitest";
import { bodies, collect, messagesOf, newClient, until } from "../../support/clients/clients.js";
import { timelineOf } from "../../support/clients/encrypted.js";
import { fileIn, newDirectory } from "../../support/storage/disk.js";

function unpacked() {
  const directory = newDirectory();
  mkdirSync(directory);
  writeFileSync(
    fileIn(directory),
    gunzipSync(readFileSync(new URL("../../fixtures/disk-1.sqlite.gz", import.meta.url))),
  );
  return diskStorage(directory);
}

// If this fails, add a migration. Do not change the fixture: users have that format on their disks.
test.each(["plain", "encrypted"])("disk format 1 opens a %s account with its history, files and keys", async (name) => {
  const disk = unpacked();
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

test("a damaged description of the key store is an error, and deletes no keys", async () => {
  const storage = unpacked();
  const connection = storage.connect("plain", () => undefined);
  const keysNow = async () =>
    (await connection.transact("read", (tx) => tx.keys("encryption"))).filter((key) => key.startsWith("key-"));
  const before = await keysNow();
  await connection.transact("write", async (tx) => tx.put("encryption", before[0]!, null));
  const client = newClient({ name: "plain", storage, encryption: encryption(), fetch: hang });
  await client.start();
  const { error } = await until(encryptionStatus$(client), ({ next }) => next === "fix");
  expect([error?.message, client.session$.get().status]).toEqual([
    expect.stringContaining("keys are damaged"),
    "signed-in",
  ]);
  expect(await keysNow()).toEqual(before);
  connection.close();
});
