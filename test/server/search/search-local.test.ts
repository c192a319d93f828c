import { sendAttachment, sendPoll } from "matrix-stores";
import { encryption } from "matrix-stores/crypto";
import { encryptedStorage } from "matrix-stores/encrypted-storage";
import { diskStorage } from "matrix-stores/node";
import { loadSearchHistory, searchCoverage$, searchLocal } from "matrix-stores/search";
import { expect, inject, test } from "vitest";
import { sharedRoom } from "../../support/bare-api/rooms.js";
import { eventsOf, live, messagesOf, newClient, until, watch } from "../../support/clients/clients.js";
import { encryptedRoom, keyHolder, readings, reads } from "../../support/clients/encrypted.js";
import { duringFirstSync } from "../../support/clients/head-start.js";
import { foundIn, newDirectory } from "../../support/storage/disk.js";

const homeserver = inject("synapse");
const found = async (client, query) => (await searchLocal(client, query)).map(({ body }) => body);

test("an encrypted room is searched on an encrypted disk: late keys, edits, older history, signing out", async () => {
  const [keys, directory] = [keyHolder(), newDirectory()];
  const storage = encryptedStorage(diskStorage(directory), { key: new Uint8Array(32).fill(7) });
  const { ada, bob, roomId, say } = await encryptedRoom(homeserver, { bob: { storage, fetch: keys.fetch } });
  const shows = (body: string) => until(bob.timeline.items$, () => readings(bob.timeline).includes(body));
  const coverage = await watch(searchCoverage$(bob.room));

  keys.isHolding = true;
  const first = await ada.room.sendText("zucchini for lunch");
  await reads(bob.timeline, ["(no-key)"]);
  expect([await found(bob.client, "zucchini"), coverage.get().hasUnreadable]).toEqual([[], true]);
  keys.isHolding = false;
  const second = await ada.room.sendText("明日は東京で zucchini");
  await Promise.all([shows("zucchini for lunch"), shows("明日は東京で zucchini")]);
  expect(await found(bob.client, "ZUCC")).toEqual(["明日は東京で zucchini", "zucchini for lunch"]);
  expect([await found(bob.client, "東京"), coverage.get().hasUnreadable]).toEqual([["明日は東京で zucchini"], false]);

  const { eventId } = messagesOf(bob.timeline)[0];
  await ada.room.edit(first, "zucchini for dinner");
  await ada.room.redact(second);
  await shows("zucchini for dinner");
  await until(bob.timeline.items$, () => eventsOf(bob.timeline).some(({ redacted }) => redacted));
  // The server could make up such an edit, so it does not count.
  await say(ada, "* forged", {
    "m.new_content": { msgtype: "m.text", body: "zucchini forged" },
    "m.relates_to": { rel_type: "m.replace", event_id: eventId },
  });
  await say(ada, "that is all");
  await shows("that is all");
  expect(await searchLocal(bob.client, "zucchini", { roomId })).toMatchObject([
    { eventId, body: "zucchini for dinner" },
  ]);

  await bob.client.stop();
  await ada.room.sendText("zucchini in a thread", { thread: eventId });
  await sendAttachment(ada.room, new File(["a list"], "zucchini.txt"));
  await sendPoll(ada.room, { question: "More zucchini?", answers: ["Yes", "No"] });
  await until(ada.timeline.items$, () => eventsOf(ada.timeline).every(({ sendState }) => sendState === "confirmed"));
  for (let n = 0; n < 25; n++) await say(ada, "filler");
  const restarted = newClient({ storage, encryption: encryption() });
  expect(await found(restarted, "zucchini")).toEqual(["zucchini for dinner"]);
  await restarted.start();
  await live(restarted);
  expect(await found(restarted, "zucchini")).toEqual(["zucchini for dinner"]);
  expect(await loadSearchHistory(restarted.room(roomId))).toMatchObject({ isComplete: true, hasUnreadable: false });
  expect(await found(restarted, "zucchini")).toEqual([
    "More zucchini?",
    "zucchini.txt",
    "zucchini in a thread",
    "zucchini for dinner",
  ]);
  expect(foundIn(directory, ["zucchini", "SQLite format"])).toEqual(["SQLite format"]);

  await restarted.signOut();
  expect([await found(restarted, "zucchini"), await found(bob.client, "zucchini")]).toEqual([[], []]);
});

test("during a head start, what a provisional room shows is found, and its history waits until it is stored", async () => {
  const { ada, bob, roomId, say } = await sharedRoom(homeserver);
  await say(ada, "early bird");
  const { client, finish } = await duringFirstSync(bob.session);
  const room = client.room(roomId);
  const timeline = room.timeline();
  await watch(timeline.items$);
  await reads(timeline, ["early bird"]);
  expect(await found(client, "bird")).toEqual(["early bird"]);
  await say(ada, "late bird");
  await reads(timeline, ["early bird", "late bird"]);
  expect(await found(client, "bird")).toEqual(["late bird", "early bird"]);

  const loading = loadSearchHistory(room).then(() => client.rooms$.get()[0].isProvisional);
  await finish();
  expect(await loading).toBeFalsy();
  expect(await found(client, "bird")).toEqual(["late bird", "early bird"]);
});
