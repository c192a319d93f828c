import { cpSync } from "node:fs";
import { createClient, loaded, type Client, type Session } from "matrix-stores";
import { encryption, encryptionStatus$ } from "matrix-stores/crypto";
import { encryptedStorage } from "matrix-stores/encrypted-storage";
import { diskStorage } from "matrix-stores/node";
import { answerCalls } from "../processes/answer-calls.js";
import { storageContract } from "./storage-contract.js";

let client: Client;
const errors: string[] = [];

/** What `startProcess` can call. */
const functions = {
  async start(directory: string, { session, key }: { session?: Session; key?: number } = {}) {
    const disk = diskStorage(directory);
    const storage = key ? encryptedStorage(disk, { key: new Uint8Array(32).fill(key) }) : disk;
    client = createClient({ storage, encryption: encryption() });
    client.errors$.subscribe(({ message }) => errors.push(message));
    await client.start();
    if (session) await client.signIn(session);
    return client.session$.get();
  },
  stop: () => client.stop(),
  signOut: () => client.signOut(),
  copy: (from: string, to: string) => cpSync(from, to, { recursive: true }),
  syncOnce: () => client.syncOnce(),
  send: (roomId: string, text: string) => client.room(roomId).sendText(text),
  errors: () => errors,
  sync: () => ({ status: client.sync$.get().status, error: client.sync$.get().error?.message }),
  encryption: () => loaded(encryptionStatus$(client)),
  globals: () => Object.getOwnPropertyNames(globalThis).filter((name) => /^indexedDB$/.test(name)),
  /** Each message of the whole history as its body, or as why it cannot be read. */
  async readings(roomId: string) {
    const timeline = client.room(roomId).timeline({ limit: 10_000 });
    while ((await loaded(timeline.paging$)).older !== "end") await timeline.loadOlder();
    return (await loaded(timeline.items$)).flatMap((item) =>
      item.kind !== "event" ? [] : (item.unreadable ?? item.content.body ?? []),
    );
  },
  async contract(directory: string) {
    const results = Object.entries(storageContract).map(async ([rule, { run }]) => [
      rule,
      await run(diskStorage(directory)),
    ]);
    return Object.fromEntries(await Promise.all(results));
  },
};

answerCalls(functions);
// A write past `prlimit`'s limit on file size then fails, as on a full disk.
process.on("SIGXFSZ", () => undefined);
