import { once } from "node:events";
import { endPoll, isPoll, loaded, markRead, outbox$, poll$, sendPoll, vote } from "matrix-stores";
import { expect, inject, test } from "vitest";
import { serverEvents, sharedRoom } from "../../support/bare-api/rooms.js";
import { registerUser } from "../../support/bare-api/users.js";
import { collect, eventsOf, live, liveClient, newClient, until, watch } from "../../support/clients/clients.js";
import { deferred } from "../../support/clients/deferred.js";
import { encryptedRoom } from "../../support/clients/encrypted.js";
import { duringFirstSync } from "../../support/clients/head-start.js";
import { asking, counts, relating, RESPONSE, START } from "../../unit/features/polls/events.js";

test("the tally is right after votes, and their deletion, fell into a gap, and on a new device", async () => {
  const { ada, bob, roomId, send, say } = await sharedRoom(inject("synapse"));
  const cy = await registerUser(inject("synapse"), "cy");
  await cy.api("POST", `/v3/join/${roomId}`);
  const id = await send(bob, START, asking("Lunch?"));
  const cast = (user, answer) =>
    send(user, RESPONSE, { [RESPONSE]: { answers: [answer] }, ...relating({ event_id: id }) });
  await cast(bob, "a");
  const regretted = await cast(bob, "b");
  const client = await liveClient(ada.session);
  const errors = collect(client.errors$);
  const poll = await watch(poll$(client.room(roomId), id));
  expect(counts(poll)).toEqual([0, 1, 0]);

  await client.stop();
  await bob.api("PUT", `/v3/rooms/${roomId}/redact/${regretted}/1`, {});
  await cast(cy, "c");
  for (let n = 0; n < 25; n++) await say(cy, `filler ${n}`);
  await client.start();
  await live(client);
  await loaded(poll);
  expect(counts(poll)).toEqual([1, 0, 1]);

  const headStart = await duringFirstSync(cy.session);
  const fresh = headStart.client.room(roomId);
  const early = await watch(poll$(fresh, id));
  expect(counts(early)).toEqual([1, 0, 1]);
  const values = collect(early);
  await headStart.finish();
  await loaded(early);
  expect(values).not.toContain(undefined);
  await vote(fresh, id, ["a"]);
  expect(counts(early)).toEqual([2, 0, 0]);
  await expect.poll(() => counts(poll)).toEqual([2, 0, 0]);
  expect(errors).toEqual([]);
});

test("a vote stays counted when /sync confirms it, and sliding sync has not", async () => {
  const { ada, bob, roomId, send } = await sharedRoom(inject("synapse"));
  const id = await send(bob, START, asking("Lunch?"));
  const sent = deferred<void>();
  const client = newClient({
    async fetch(request: Request) {
      const { pathname, searchParams } = new URL(request.url);
      if (searchParams.has("pos")) await once(request.signal, "abort");
      if (pathname.endsWith("/v3/sync")) await sent.promise;
      return fetch(request);
    },
  });
  await client.signIn(ada.session);
  await client.start();
  await until(client.rooms$, (rooms) => rooms.length > 0);
  const room = client.room(roomId);
  const poll = await watch(poll$(room, id));
  await vote(room, id, ["b"]);
  await expect.poll(async () => (await serverEvents(bob, roomId)).at(-1).type).toBe(RESPONSE);
  const values = collect(poll);
  sent.resolve();
  await until(client.rooms$, ([listed]) => !listed.isProvisional);
  await loaded(poll);
  expect(values.map((value) => value?.voters)).toEqual([1]);
});

test("a poll in a thread of an encrypted room is counted by someone who was away", async () => {
  const { ada, bob, say } = await encryptedRoom(inject("synapse"));
  const thread = await say(ada, "root");
  await bob.client.stop();
  const key = await sendPoll(ada.room, { question: "Tea?", answers: ["Green", "Black"], disclosed: false, thread });
  const hers = await watch(poll$(ada.room, key));
  await vote(ada.room, key, [hers.get().answers[1].id]);
  const outbox = await watch(outbox$(ada.room));
  await until(outbox, (unsent) => unsent.length === 0);
  for (let n = 0; n < 22; n++) await say(ada, `filler ${n}`);

  await bob.client.start();
  await live(bob.client);
  const replies = bob.room.timeline({ thread });
  await watch(replies.items$);
  await expect.poll(() => eventsOf(replies).map(isPoll)).toEqual([false, true]);
  const { eventId } = eventsOf(replies)[1];
  const his = await watch(poll$(bob.room, eventId));
  expect(his.get()).toMatchObject({ voters: 1, unreadable: 0, canEnd: false });
  await vote(bob.room, eventId, [his.get().answers[1].id]);
  await until(hers, ({ voters }) => voters === 2);
  await endPoll(ada.room, key);
  await expect.poll(() => counts(his)).toEqual([0, 2]);
  const main = await loaded(bob.room.timeline({ hideVotes: true }).items$);
  expect(main.filter(({ type }) => /poll|encrypted$/.test(type))).toEqual([]);
});

test("an encrypted vote has been counted when the poll has loaded, and is read with the item before it", async () => {
  const { ada, bob } = await encryptedRoom(inject("synapse"));
  const key = await sendPoll(ada.room, { question: "Tea?", answers: ["Green", "Black"] });
  await expect.poll(() => eventsOf(bob.timeline).some(isPoll)).toBe(true);
  await ada.client.stop();
  const { eventId } = eventsOf(bob.timeline).find(isPoll);
  await vote(bob.room, eventId, [(await loaded(poll$(bob.room, eventId))).answers[0].id]);
  await until(await watch(outbox$(bob.room)), (unsent) => unsent.length === 0);

  await ada.client.start();
  await live(ada.client);
  expect(await loaded(poll$(ada.room, key))).toMatchObject({ voters: 1 });
  const summary = await watch(ada.room.summary$);
  await expect.poll(() => summary.get().notificationCount).toBe(1);
  await markRead(ada.room, { upTo: key });
  await expect.poll(() => summary.get().notificationCount).toBe(0);
});
