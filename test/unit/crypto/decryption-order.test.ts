import {
  DeviceId,
  EncryptionSettings,
  initAsync,
  OlmMachine,
  RoomId,
  UserId,
} from "@matrix-org/matrix-sdk-crypto-wasm";
import type { Client } from "matrix-stores";
import { encryption, importKeyFile } from "matrix-stores/crypto";
import { event, failure, member, state } from "matrix-stores/testing";
import { afterEach, beforeAll, expect, test, vi } from "vitest";
import { ada, collect, live, me, scriptedClient, until, watch } from "../../support/clients/clients.js";

// By the room list's order alone, the busy room would be decrypted first and the quiet one last.
const [QUIET, OTHER, BUSY] = ["!quiet:example.org", "!other:example.org", "!busy:example.org"];
const SIZES = { [QUIET]: 130, [OTHER]: 5, [BUSY]: 900 };
const contents = new Map<string, Record<string, unknown>[]>();
const keyFiles = new Map<string, string>();

beforeAll(async () => {
  await initAsync();
  const olm = await OlmMachine.initialize(new UserId(ada), new DeviceId("BY_HAND"));
  for (const [roomId, size] of Object.entries(SIZES)) {
    const sealed: Record<string, unknown>[] = [];
    for (let number = 0; number < size; number++) {
      await olm.shareRoomKey(new RoomId(roomId), [], new EncryptionSettings());
      const plain = JSON.stringify({ msgtype: "m.text", body: String(number) });
      sealed.push(JSON.parse(await olm.encryptRoomEvent(new RoomId(roomId), "m.room.message", plain)));
    }
    contents.set(roomId, sealed);
    const keys = await olm.exportRoomKeys((session) => session.roomId.toString() === roomId);
    keyFiles.set(roomId, OlmMachine.encryptExportedRoomKeys(keys, "pass", 10));
  }
  olm.close();
}, 60_000);

afterEach(() => void vi.useRealTimers());

const joined = (roomIds: string[], room: (roomId: string) => object) => ({
  rooms: { join: Object.fromEntries(roomIds.map((roomId) => [roomId, room(roomId)])) },
});

/** A sync response with all the messages of these rooms. */
const messagesIn = (...roomIds: string[]) =>
  joined(roomIds, (roomId) => {
    const start = 1.7e12 + Object.keys(SIZES).indexOf(roomId) * 10_000;
    const events = contents
      .get(roomId)!
      .map((content, at) => event(ada, "m.room.encrypted", content, { origin_server_ts: start + at }));
    return { timeline: { events } };
  });

async function reader(withKeysOf = [QUIET, OTHER, BUSY]) {
  const { client, script, another } = await scriptedClient({ encryption: encryption() });
  script.on(/\/keys\/upload$/, () => ({ one_time_key_counts: { signed_curve25519: 50 } }));
  script.on(/\/keys\/query$/, () => ({ device_keys: { [me]: {}, [ada]: {} } }));
  script.on(/\/keys\/(device_signing|signatures)\/upload$/, () => ({}));
  script.on(/\/room_keys\/version$|\/account_data\//, () => failure(404, "M_NOT_FOUND"));
  const founding = () => [
    state(me, "m.room.create", { room_version: "11" }),
    member(me),
    member(ada),
    state(me, "m.room.encryption", { algorithm: "m.megolm.v1.aes-sha2" }),
  ];
  await script.sync(joined(Object.keys(SIZES), () => ({ state: { events: founding() } })));
  await watch(client.rooms$);
  for (const roomId of withKeysOf) await importKeyFile(client, keyFiles.get(roomId)!, "pass");
  await client.syncOnce();

  const news = collect(client.events$);
  const follower = async () => {
    const tab = await another();
    await live(tab);
    return tab;
  };
  return {
    client,
    script,
    follower,
    news,
    /** Waits for every message of these rooms, and gives the rooms in the order in which they had their turns. */
    async turns(...roomIds: string[]) {
      const total = roomIds.reduce((sum, roomId) => sum + SIZES[roomId], 0);
      await expect.poll(() => news.length, { timeout: 15_000 }).toBe(total);
      expect(new Set(news.map(({ event }) => event.event_id)).size).toBe(total);
      return news.map(({ roomId }) => roomId).filter((roomId, at, all) => roomId !== all[at - 1]);
    },
  };
}

const open = (client: Client, roomId: string) => watch(client.room(roomId).timeline().items$);
const hasBegun = (client: Client, roomId: string) => until(client.events$, (news) => news.roomId === roomId);

test("with no timeline open, rooms are decrypted from the top of the list", async () => {
  const { script, turns } = await reader();
  await script.sync(messagesIn(QUIET, OTHER, BUSY));
  expect(await turns(QUIET, OTHER, BUSY)).toEqual([BUSY, OTHER, QUIET]);
});

test.for(["leading", "following"])("a room that is open in a %s tab is first, from its newest event", async (role) => {
  const { client, script, follower, news, turns } = await reader();
  await open(role === "leading" ? client : await follower(), QUIET);
  await script.sync(messagesIn(QUIET, OTHER, BUSY));
  expect(await turns(QUIET, OTHER, BUSY)).toEqual([QUIET, BUSY, OTHER]);
  const bodies = news.map(({ event }) => event.content.body);
  expect(bodies.indexOf(String(SIZES[QUIET] - 1))).toBeLessThan(bodies.indexOf("0"));
});

test.for(["leading", "following"])("a room that is opened in a %s tab interrupts a backlog", async (role) => {
  const { client, script, follower, turns } = await reader();
  const tab = role === "leading" ? client : await follower();
  const opening = hasBegun(client, BUSY).then(() => open(tab, QUIET));
  await Promise.all([script.sync(messagesIn(QUIET, OTHER, BUSY)), opening]);
  expect(await turns(QUIET, OTHER, BUSY)).toEqual([BUSY, QUIET, BUSY, OTHER]);
});

test("a room that is opened goes ahead of one that was open before", async () => {
  const { client, script, turns } = await reader();
  await open(client, BUSY);
  const opening = hasBegun(client, BUSY).then(() => open(client, QUIET));
  await Promise.all([script.sync(messagesIn(QUIET, BUSY)), opening]);
  expect(await turns(QUIET, BUSY)).toEqual([BUSY, QUIET, BUSY]);
});

test("messages that arrive in an open room interrupt a backlog", async () => {
  const { client, script, turns } = await reader();
  await open(client, OTHER);
  const arriving = hasBegun(client, BUSY).then(() => script.sync(messagesIn(OTHER)));
  await Promise.all([script.sync(messagesIn(BUSY)), arriving]);
  expect(await turns(OTHER, BUSY)).toEqual([BUSY, OTHER, BUSY]);
});

test("a key that arrives for an open room interrupts a backlog", async () => {
  const { client, script, turns } = await reader([BUSY]);
  await open(client, OTHER);
  const arriving = hasBegun(client, BUSY).then(() => importKeyFile(client, keyFiles.get(OTHER)!, "pass"));
  await Promise.all([script.sync(messagesIn(OTHER, BUSY)), arriving]);
  expect(await turns(OTHER, BUSY)).toEqual([BUSY, OTHER, BUSY]);
});

test("a new leader learns which rooms are open", async () => {
  const { client, script, follower } = await reader();
  const [next, viewer] = [await follower(), await follower()];
  await open(viewer, QUIET);
  await client.stop();
  await next.syncOnce();
  const first = until(viewer.events$, () => true);
  await script.sync(messagesIn(QUIET, OTHER));
  expect((await first).roomId).toBe(QUIET);
});

test("a room counts for as long as its tab runs, and no longer", async () => {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"], shouldAdvanceTime: true });
  const { script, follower, turns } = await reader();
  const [staying, leaving] = [await follower(), await follower()];
  await open(staying, OTHER);
  await open(leaving, QUIET);
  await leaving.stop();
  await vi.advanceTimersByTimeAsync(100_000);
  await script.sync(messagesIn(QUIET, OTHER, BUSY));
  expect(await turns(QUIET, OTHER, BUSY)).toEqual([OTHER, BUSY, QUIET]);
});
