import { createRequire } from "node:module";
import { exportKeyFile } from "matrix-stores/crypto";
import { diskStorage } from "matrix-stores/node";
import { afterEach, expect, inject, test, vi } from "vitest";
import { encryptedRoom, reads } from "../../support/clients/encrypted.js";
import { newDirectory } from "../../support/storage/disk.js";

const homeserver = inject("synapse");
/** As a CommonJS app has it: a second copy, with classes of its own. */
const own = createRequire(import.meta.url)("fake-indexeddb");

afterEach(() => void vi.unstubAllGlobals());

test("an app may have only indexedDB and IDBKeyRange of its own, as Dexie asks", async () => {
  for (const name of ["indexedDB", "IDBKeyRange"]) vi.stubGlobal(name, own[name]);
  const { ada, bob } = await encryptedRoom(homeserver, { ada: { storage: diskStorage(newDirectory()) } });
  await ada.room.sendText("hello");
  await reads(bob.timeline, ["hello"]);
});

test("if the classes are replaced under a running client, no key leaves it until it starts again", async () => {
  const storage = diskStorage(newDirectory());
  const { ada, bob } = await encryptedRoom(homeserver, { ada: { storage } });
  await ada.room.sendText("before");
  await reads(bob.timeline, ["before"]);
  for (const name of Object.keys(own).filter((one) => one.startsWith("IDB"))) vi.stubGlobal(name, own[name]);
  await expect(exportKeyFile(ada.client, "passphrase")).rejects.toThrow(/was replaced while encryption was running/);
  await ada.client.stop();
  await ada.client.start();
  await ada.room.sendText("after");
  await reads(bob.timeline, ["before", "after"]);
});
