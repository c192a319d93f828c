import { loaded } from "matrix-stores";
import { member } from "matrix-stores/testing";
import { expect, test } from "vitest";
import { bob, joinedRoom, ROOM, until } from "../support/clients.js";
import { deferred } from "../support/deferred.js";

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
