import { loaded, outbox$ } from "matrix-stores";
import { createScript, failure, hang, member, offline, state, text } from "matrix-stores/testing";
import { expect, test } from "vitest";
import {
  ada,
  bodies,
  collect,
  founding,
  joined,
  live,
  me,
  newClient,
  ROOM,
  session,
  until,
  watch,
} from "../../support/clients/clients.js";
import { deferred } from "../../support/clients/deferred.js";

const SLIDING = /msc3575/;
const answer = (rooms: object, pos = "1") => ({ pos, lists: { all: { count: Object.keys(rooms).length } }, rooms });
const plainRoom = (more = {}) => ({ initial: true, required_state: founding(), timeline: [text(ada, "hi")], ...more });

/** Signs in to a server whose sliding sync gives `answers` in turn, and whose first `/sync` waits for `release`. */
async function signIn(...answers: (() => unknown)[]) {
  const script = createScript();
  const gate = deferred<void>();
  script.on(SLIDING, () => (answers.shift() ?? hang)());
  script.on(/\/sync$/, () => gate.promise);
  script.on(/\/whoami$/, () => ({ user_id: me }));
  script.on(/\/send\//, () => ({ event_id: "$sent" }));
  void script.sync(joined({ state: { events: founding() } }, "!stored:example.org"));
  const client = newClient({ fetch: script.fetch });
  const errors = collect(client.errors$);
  await client.signIn(session);
  await client.start();
  return { client, script, errors, release: () => (gate.resolve(), live(client)) };
}

test.each([
  ["is missing", () => failure(404, "M_UNRECOGNIZED")],
  ["fails", () => failure(500, "M_UNKNOWN")],
  ["is rate-limited", () => failure(429, "M_LIMIT_EXCEEDED", { retry_after_ms: 60_000 })],
  ["rejects a good token", () => failure(401, "M_UNKNOWN_TOKEN")],
  ["is unreachable", offline],
  ["never answers", hang],
  ["answers with a page", () => new Response("<html>")],
  ["answers with no position", () => ({ rooms: { [ROOM]: plainRoom() } })],
  ["answers with nonsense", () => ({ pos: "1", lists: 7, rooms: { [ROOM]: 7, x: {} }, extensions: [] })],
])("when sliding sync %s, /sync goes on as usual", async (_how, fault) => {
  const { client, errors, release } = await signIn(fault, fault, fault);
  const statuses = collect(client.sync$);
  await release();
  expect(client.rooms$.get()).toMatchObject([{ id: "!stored:example.org" }]);
  expect(statuses.map(({ status }) => status)).not.toContain("offline");
  expect(client.session$.get().status).toBe("signed-in");
  expect(errors).toEqual([]);
});

test("/sync is asked only once the first screen shows, and sliding sync ends when /sync is stored", async () => {
  const first = deferred();
  const { client, script, release } = await signIn(() => first.promise);
  await script.nth(SLIDING);
  expect(script.asked(/\/sync$/)).toEqual([]);
  first.resolve({ ...answer({ [ROOM]: plainRoom() }), lists: { all: { count: 7 } } });
  await script.nth(/\/sync$/);
  expect(client.rooms$.get()).toMatchObject([{ id: ROOM, isProvisional: true }]);
  expect(client.sync$.get()).toEqual({ status: "catching-up", pendingRooms: 6 });

  const poll = await script.nth(SLIDING, 2);
  expect(poll.url.searchParams.get("pos")).toBe("1");
  await release();
  expect(poll.signal.aborted).toBe(true);
  // What only sliding sync said is gone.
  expect(client.rooms$.get()).toMatchObject([{ id: "!stored:example.org" }]);
  expect(await loaded(client.room(ROOM).timeline().items$)).toEqual([]);
});

test("rooms go by the server's rank, whatever their timestamps", async () => {
  const rooms = { "!new:x": plainRoom({ bump_stamp: 9 }), "!old:x": plainRoom({ bump_stamp: 2 }) };
  const next = deferred();
  const { client } = await signIn(
    () => answer(rooms),
    () => next.promise,
  );
  const ids = async (condition) => (await until(client.rooms$, condition)).map(({ id }) => id);
  expect(await ids(({ length }) => length)).toEqual(["!new:x", "!old:x"]);
  next.resolve(answer({ "!old:x": { bump_stamp: 10, timeline: [text(ada, "again")] } }, "2"));
  expect(await ids(([room]) => room.preview.body === "again")).toEqual(["!old:x", "!new:x"]);
});

test("an expired connection starts again, and no message doubles", async () => {
  const room = plainRoom();
  const again = { ...room, timeline: [...room.timeline, text(ada, "more")] };
  const { client, script } = await signIn(
    () => answer({ [ROOM]: room }),
    () => failure(400, "M_UNKNOWN_POS"),
    () => answer({ [ROOM]: again }),
  );
  const timeline = client.room(ROOM).timeline();
  await watch(timeline.items$);
  await expect.poll(() => bodies(timeline), { timeout: 10_000 }).toEqual(["hi", "more"]);
  expect((await script.nth(SLIDING, 3)).url.searchParams.has("pos")).toBe(false);
});

test.each([
  ["came without its state", { required_state: [member(me)] }, "unknown"],
  ["has a malformed encryption event", { required_state: [...founding(), state(ada, "m.room.encryption", 7)] }, "on"],
  [
    "is only an invite",
    { required_state: [], invite_state: [...founding().slice(0, 1), member(me, { membership: "invite" }, ada)] },
    "unknown",
  ],
])("nothing is sent to a provisional room that %s", async (_what, room, encryption) => {
  const { client, script } = await signIn(() => answer({ [ROOM]: plainRoom(room), "!plain:x": plainRoom() }));
  expect(await until(client.room(ROOM).summary$, Boolean)).toMatchObject({ encryption });
  await client.room(ROOM).sendText("held");
  await client.room("!plain:x").sendText("sent");
  await script.nth(/\/send\//);
  await until(outbox$(client.room("!plain:x")), ({ length }) => length === 0);
  expect(script.asked(/\/send\//)).toMatchObject([{ body: { body: "sent" } }]);
});

test("once sliding sync has failed its rooms stay, but a send waits for /sync", async () => {
  const { client, script, release } = await signIn(
    () => answer({ "!stored:example.org": plainRoom() }),
    offline,
    offline,
  );
  await script.nth(SLIDING, 3);
  const room = client.room("!stored:example.org");
  await room.sendText("held");
  await script.nth(SLIDING, 4);
  expect(room.summary$.get()).toMatchObject({ isProvisional: true, encryption: "off" });
  expect(script.asked(/\/send\//)).toEqual([]);
  await release();
  expect((await script.nth(/\/send\//)).body).toMatchObject({ body: "held" });
});

test("a sent message stays in view when the stored room puts it in a gap that is still being filled", async () => {
  const [older, newer] = [text(ada, "older"), text(ada, "newer")];
  const first = plainRoom({ timeline: [older, newer], limited: true, prev_batch: "t0" });
  const { client, script, release } = await signIn(() => answer({ [ROOM]: first }));
  const timeline = { events: [newer], limited: true, prev_batch: "t1" };
  void script.sync(joined({ state: { events: founding() }, timeline }));
  script.on(/\/messages$/, hang);
  await until(client.rooms$, (rooms) => rooms.length > 0);
  const shown = client.room(ROOM).timeline();
  await watch(shown.items$);
  await client.room(ROOM).sendText("mine");
  await until(shown.items$, (items) => items.at(-1).sendState === "sent");
  await release();
  await script.nth(/\/messages$/);
  expect(bodies(shown).sort()).toEqual(["mine", "newer", "older"]);
});

test("a catch-up that is answered in time, and syncOnce(), ask for no sliding sync", async () => {
  const script = createScript();
  const client = newClient({ fetch: script.fetch });
  await client.signIn(session);
  await client.syncOnce();
  await client.start();
  await live(client);
  expect(script.asked(/\/sync$/).length).toBeGreaterThan(1);
  expect(script.asked(SLIDING)).toEqual([]);
});
