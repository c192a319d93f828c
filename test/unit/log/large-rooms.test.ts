import { memoryStorage } from "matrix-stores";
import { member, redactionOf, state, text } from "matrix-stores/testing";
import { expect, test } from "vitest";
import { ada, bob, founding, joined, ROOM, scriptedClient } from "../../support/clients/clients.js";
import { spyOnStorage } from "../../support/storage/storage-spy.js";

const CHUNKS = 60;
const reading = (sender = ada) => ({ ...text(sender, "reading"), type: "org.example.reading" });

/** A room of full chunks that nobody watches. `reads` counts chunks, and the rounds in which they were asked for. */
async function roomOf(first, make) {
  const reads = { chunks: 0, rounds: 0 };
  let isInRound = false;
  const storage = spyOnStorage(memoryStorage(), (operation, table) => {
    if (operation !== "get" || table !== "chunks") return;
    reads.chunks++;
    if (isInRound) return;
    reads.rounds++;
    isInRound = true;
    queueMicrotask(() => (isInRound = false));
  });
  const { client, script } = await scriptedClient({ storage });
  const events = Array.from({ length: CHUNKS * 50 }, make);
  await script.sync(joined({ state: { events: founding() }, timeline: { events: [first, ...events] } }));
  Object.assign(reads, { chunks: 0, rounds: 0 });
  const deliver = (...more) => script.sync(joined({ timeline: { events: more } }));
  return { script, events, reads, deliver, preview: () => client.room(ROOM).summary$.get()?.preview?.body };
}

test("an event that cannot change the preview does not search the history for one", async () => {
  const { reads, deliver, preview } = await roomOf(text(ada, "long ago"), () => reading());
  await deliver(reading());
  expect(preview()).toBe("long ago");
  expect(reads.chunks).toBe(0);
});

test("a preview far back in the history is found in a few rounds of reads", async () => {
  const { reads, deliver, preview } = await roomOf(text(ada, "long ago"), () => reading());
  await deliver(member(ada, { displayname: "Ada L." }), state(ada, "m.room.topic", { topic: "Readings" }));
  expect(preview()).toBe("long ago");
  expect(reads.rounds).toBeLessThan(10);
});

test("ignoring a flooder finds the activity before the flood in a few rounds of reads", async () => {
  const { script, reads, preview } = await roomOf(text(ada, "long ago"), () => text(bob, "spam"));
  const events = [{ type: "m.ignored_user_list", content: { ignored_users: { [bob]: {} } } }];
  await script.sync({ account_data: { events } });
  expect(preview()).toBe("long ago");
  expect(reads.rounds).toBeLessThan(10);
});

test("redactions all over the history read their chunks together", async () => {
  const { events, reads, deliver } = await roomOf(text(ada, "long ago"), () => text(bob, "spam"));
  await deliver(...events.filter((_, n) => n % 50 === 0).map((event) => redactionOf(event, ada)));
  expect(reads.rounds).toBeLessThan(10);
});
