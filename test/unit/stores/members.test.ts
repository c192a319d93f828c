import { loaded, memoryStorage, type Member } from "matrix-stores";
import { member, text } from "matrix-stores/testing";
import { expect, test } from "vitest";
import { ada, bob, collect, founding, joinedRoom, me, messagesOf, ROOM, until } from "../../support/clients/clients.js";
import { deferred } from "../../support/clients/deferred.js";
import { spyOnStorage } from "../../support/storage/storage-spy.js";

const MEMBERS = /\/members$/;

test("members are fetched only when watched, once, and never undo what sync said meanwhile", async () => {
  const { client, room, script, deliver, another } = await joinedRoom();
  expect(script.asked(MEMBERS)).toEqual([]);
  const slow = deferred();
  script.on(MEMBERS, () => slow.promise);
  const all = loaded(room.members$);
  await until(room.members$, (known) => known.length === 3);
  expect((await script.nth(MEMBERS)).url.searchParams.get("at")).toBe("s1");
  await deliver(member(bob, { membership: "leave" }), member("@cy:x", { displayname: "New" }));
  slow.resolve({
    chunk: [member(bob), member("@cy:x", { displayname: "Old" }), member("@di:x", { displayname: "Di" })],
  });
  const expected = ["Ada join", `${bob} leave`, "New join", "Di join", "Me join"];
  expect((await all).map((one) => `${one.name} ${one.membership}`)).toEqual(expected);

  await client.stop();
  expect(await loaded((await another()).room(ROOM).members$)).toHaveLength(5);
  expect(script.asked(MEMBERS)).toHaveLength(1);
});

const outline = (members: readonly Member[]) => members.map((one) => `${one.name} ${one.membership}`);
const crowd = (size: number) =>
  Array.from({ length: size }, (_, n) => member(`@u${n}:x`, { displayname: `User ${n}` }));

test("the server's list replaces stale members and drops those it lacks, except where sync has spoken since", async () => {
  const { room, timeline, script, deliver } = await joinedRoom();
  await deliver(member("@cy:x", { displayname: "Cy" }), member("@di:x"), text(bob, "bye"));
  const slow = deferred();
  script.on(MEMBERS, () => slow.promise);
  const all = loaded(room.members$);
  await script.nth(MEMBERS);
  await deliver(member("@cy:x", { displayname: "Cyril" }), member("@di:x", { displayname: "Di" }));
  slow.resolve({ chunk: [member(me), member(ada, { membership: "ban" }), member("@cy:x", { membership: "leave" })] });
  expect(outline(await all)).toEqual([`${ada} ban`, "Cyril join", "Di join", `${me} join`]);
  expect(room.summary$.get().memberCount).toBe(3);
  expect(messagesOf(timeline)[0].senderName).toBe("Bob");
});

test("a name that the server's list corrects clashes as it now is, and no longer as it was", async () => {
  const { room, timeline, script, deliver } = await joinedRoom();
  await deliver(member(bob, { displayname: "Ada" }), text(ada, "one"), text(me, "two"));
  const chunk = [member(ada, { displayname: "Ada" }), ...[bob, me].map((id) => member(id, { displayname: "Me" }))];
  script.on(MEMBERS, () => ({ chunk }));
  await loaded(room.members$);
  expect(messagesOf(timeline).map((item) => item.senderName)).toEqual(["Ada", `Me (${me})`]);
});

test("a large list is stored a few pages at a time, and one that is cut short is fetched again", async () => {
  let [pages, mostPages, pagesLeft] = [0, 0, Infinity];
  const storage = spyOnStorage(memoryStorage(), (operation, table) => {
    if (operation === "put" && table === "journal") pages = 0;
    if (operation !== "put" || table !== "state") return;
    mostPages = Math.max(mostPages, ++pages);
    if (--pagesLeft < 0) throw new Error("disk error");
  });
  const { client, room, script, another, deliver, errors } = await joinedRoom({ storage });
  script.on(MEMBERS, () => ({ chunk: [...founding(), ...crowd(5000), member("@twin:x", { displayname: "Ada" })] }));
  pagesLeft = 320;
  expect((await loaded(room.members$)).length).toBeLessThan(5004);
  expect(errors).toMatchObject([{ message: "disk error" }]);
  [pages, mostPages, pagesLeft] = [0, 0, Infinity];
  await deliver(text(ada, "hello"));
  await client.stop();

  const again = (await another()).room(ROOM);
  expect(await loaded(again.members$)).toHaveLength(5004);
  expect(mostPages).toBeLessThanOrEqual(32);
  expect(again.summary$.get()).toMatchObject({ memberCount: 5004, preview: { senderName: `Ada (${ada})` } });
  const stored$ = (await another()).room(ROOM).members$;
  const lists = collect(stored$);
  await loaded(stored$);
  expect(lists.map((list) => list.length)).toEqual([0, 5004]);
  expect(script.asked(MEMBERS)).toHaveLength(2);
});

test("a list from a branch of the room that lacks a ban and a join undoes neither", async () => {
  const { room, script, deliver } = await joinedRoom();
  const branch = founding().slice(1);
  const [ban, join] = [member(bob, { membership: "ban" }), member("@cy:x", { displayname: "Cy" })];
  await deliver(ban, join, text(ada, "sent at the same moment"));
  const current = [...branch.filter(({ state_key: userId }) => userId !== bob), ban, join];
  script.on(MEMBERS, ({ url }) => ({ chunk: url.searchParams.has("at") ? branch : current }));
  expect(outline(await loaded(room.members$))).toEqual(["Ada join", `${bob} ban`, "Cy join", "Me join"]);
});

test("after an event that reached the server late, the list is asked for as it is now", async () => {
  const { room, script, deliver } = await joinedRoom();
  const late = text(bob, "from yesterday");
  await deliver(text(ada, "today"), late);
  script.on(MEMBERS, () => ({ chunk: founding().slice(1) }));
  await loaded(room.members$);
  expect(script.asked(MEMBERS).map(({ url }) => url.searchParams.get("at"))).toEqual([null]);
});
