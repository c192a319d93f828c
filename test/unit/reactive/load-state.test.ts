import {
  devices$,
  filteredRooms$,
  loadState$,
  mutualRooms,
  permissions$,
  publicRooms,
  readState$,
  threadList,
  type Store,
} from "matrix-stores";
import { createScript, failure, member, offline, text } from "matrix-stores/testing";
import { expect, test } from "vitest";
import {
  ada,
  collect,
  founding,
  joined,
  joinedRoom,
  newClient,
  ROOM,
  scriptedClient,
  session,
  until,
  watch,
} from "../../support/clients/clients.js";
import { deferred } from "../../support/clients/deferred.js";

const reaches = <T>(store: Store<T>, wanted: string) => until(loadState$(store), ({ status }) => status === wanted);
const statuses = (states) => states.map(({ status }) => status).filter((status, n, all) => status !== all[n - 1]);

test("an empty room is told from one that has not loaded", async () => {
  const { client, script } = await scriptedClient();
  await script.sync(joined({ state: { events: founding() } }));
  const { items$ } = client.room(ROOM).timeline();
  const states = collect(loadState$(items$));
  await reaches(items$, "ready");
  expect(states).toEqual([
    { status: "loading", value: [], isPartial: false },
    { status: "ready", value: [], isPartial: false },
  ]);
  expect([loadState$(items$), states[0]]).toEqual([loadState$(items$), loadState$(items$).initial]);
  expect(states.every(Object.isFrozen)).toBe(true);
});

test("what sync brings is loading until the first sync, and says why that fails", async () => {
  const script = createScript();
  const reconnect = script.on(/\/sync$/, offline);
  const client = newClient({ fetch: script.fetch });
  await client.signIn(session);
  const room = client.room(ROOM);
  const stores = [
    client.rooms$,
    filteredRooms$(client, {}),
    room.summary$,
    room.members$,
    readState$(room),
    room.timeline().items$,
    permissions$(room),
  ];
  const seen = stores.map((store) => collect(loadState$(store)));
  await client.start();
  await until(loadState$(client.rooms$), ({ error }) => error?.name === "ConnectionError");
  expect(seen.map(statuses)).toEqual(stores.map(() => ["loading"]));

  reconnect();
  await script.sync(joined({ state: { events: founding() }, timeline: { events: [text(ada, "hi")] } }));
  expect(seen.map(statuses)).toEqual(stores.map(() => ["loading", "ready"]));
  // The room list was not ready, and empty, on the way.
  expect(seen[0].find(({ status }) => status === "ready").value).toHaveLength(1);
  expect(loadState$(client.rooms$).get().error).toBeUndefined();
});

test("an account with no rooms is ready, also offline after a restart, and the next account loads anew", async () => {
  const { client, script, another } = await scriptedClient();
  await client.stop();
  script.on(/\/sync$/, offline);
  const restarted = await another();
  const states = collect(loadState$(restarted.rooms$));
  await until(restarted.sync$, ({ status }) => status === "offline");
  expect(states).toEqual([{ status: "ready", value: [], isPartial: false }]);

  await restarted.signOut();
  await restarted.signIn({ ...session, userId: ada });
  expect(statuses(states)).toEqual(["ready", "loading"]);
});

test("stored members are ready at once, and partial until the rest have been fetched", async () => {
  const { room, script } = await joinedRoom();
  const answer = deferred();
  script.on(/\/members$/, () => answer.promise);
  expect(await reaches(room.members$, "ready")).toMatchObject({ isPartial: true, value: { length: 3 } });
  answer.resolve({ chunk: [] });
  expect(await until(loadState$(room.members$), ({ isPartial }) => !isPartial)).toMatchObject({ status: "ready" });
});

test("a fetched store that failed is not taken for empty, and is ready once sync is back", async () => {
  const { client, script } = await scriptedClient();
  const mend = script.on(/\/devices$/, () => failure(403, "M_FORBIDDEN"));
  const states = collect(loadState$(devices$(client)));
  expect((await reaches(devices$(client), "failed")).error).toMatchObject({ errcode: "M_FORBIDDEN" });
  mend();
  script.on(/\/devices$/, () => ({ devices: [] }));
  await client.stop();
  await client.start();
  expect(await reaches(devices$(client), "ready")).toEqual({ status: "ready", value: [], isPartial: false });
  expect(statuses(states)).toEqual(["loading", "failed", "ready"]);
});

test("a paged list fails with its first page, loads on loadMore, and stays ready if a later page fails", async () => {
  const { client, script } = await scriptedClient();
  const list = publicRooms(client);
  const states = collect(loadState$(list.items$));
  await reaches(list.items$, "failed");
  const remove = script.on(/publicRooms$/, () => ({ chunk: [{ room_id: ROOM }], next_batch: "more" }));
  await list.loadMore();
  remove();
  await expect(list.loadMore()).rejects.toThrow();
  expect(statuses(states)).toEqual(["loading", "failed", "loading", "ready"]);
  expect(states.at(-1)).toMatchObject({ value: [{ id: ROOM }], error: { errcode: "M_UNRECOGNIZED" } });
});

test("a timeline around an event that cannot be had has failed", async () => {
  const { room, script } = await joinedRoom();
  script.on(/\/context\//, () => failure(404, "M_NOT_FOUND"));
  const { items$ } = room.timeline({ around: "$gone" });
  const states = collect(loadState$(items$));
  expect((await reaches(items$, "failed")).error).toMatchObject({ errcode: "M_NOT_FOUND" });
  expect(statuses(states)).toEqual(["loading", "failed"]);
});

test("a store with nothing to load is ready from the start, so a server and hydration agree", () => {
  const client = newClient();
  const states = [client.sync$, client.room(ROOM).typing$, client.session$, client.rooms$].map(loadState$);
  expect(states.map((state$) => state$.initial.status)).toEqual(["ready", "ready", "loading", "loading"]);
  for (const state$ of states) expect(state$.get()).toBe(state$.initial);
});

test("a thread list that could not be fetched is not taken for empty", async () => {
  const { room, script } = await joinedRoom();
  const list = threadList(room);
  const states = collect(loadState$(list.items$));
  await until(loadState$(list.items$), ({ status }) => status !== "loading");
  expect(states.at(-1)).toMatchObject({ status: "failed", error: { errcode: "M_UNRECOGNIZED" } });
  script.on(/\/threads$/, () => ({ chunk: [] }));
  await list.loadMore();
  expect(states.at(-1)).toEqual({ status: "ready", value: [], isPartial: false });
});

test("permissions are loading again for the next account", async () => {
  const { client, room, script } = await joinedRoom();
  const states = collect(loadState$(permissions$(room)));
  await reaches(permissions$(room), "ready");
  await client.signOut();
  script.on(/\/sync$/, offline);
  await client.signIn({ ...session, userId: ada });
  expect(statuses(states)).toEqual(["loading", "ready", "loading"]);
});

test("members that could not all be fetched say why, until they have been", async () => {
  const { client, room, script, deliver } = await joinedRoom();
  const mend = script.on(/\/members$/, () => failure(403, "M_FORBIDDEN"));
  const state$ = await watch(loadState$(room.members$));
  await deliver(member("@eve:example.org"));
  expect(state$.get()).toMatchObject({ status: "ready", value: { length: 4 }, error: { errcode: "M_FORBIDDEN" } });
  mend();
  await client.stop();
  await client.start();
  expect(await until(state$, ({ error }) => !error)).toMatchObject({ status: "ready", isPartial: false });
});

test("a paged list does not show one account's results to the next", async () => {
  const { client, script } = await scriptedClient();
  script.on(/mutual_rooms$/, ({ headers }) => ({
    joined: headers.get("authorization").endsWith("next") ? [] : [ROOM],
  }));
  const { items$ } = mutualRooms(client, ada);
  expect((await watch(items$)).get()).toEqual([ROOM]);
  await client.signOut();
  expect(items$.get()).toEqual([]);
  await client.signIn({ ...session, userId: "@next:example.org", accessToken: "next" });
  expect(await reaches(items$, "ready")).toMatchObject({ value: [] });
});
