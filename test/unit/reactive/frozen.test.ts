import { readdirSync, readFileSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import * as core from "matrix-stores";
import { getVersions } from "matrix-stores/api";
import * as crypto from "matrix-stores/crypto";
import { beginDeviceGrant } from "matrix-stores/oauth";
import { searchCoverage$ } from "matrix-stores/search";
import {
  createTestClient,
  failure,
  hang,
  inThread,
  member,
  offline,
  reactionTo,
  state,
  text,
} from "matrix-stores/testing";
import type { Observable } from "rxjs";
import { afterEach, expect, onTestFinished, test, vi } from "vitest";
import { runtimeOf } from "../../../src/client/runtime.js";
import { putRecord } from "../../../src/crypto/records.js";
import {
  ada,
  bob,
  collect,
  founding,
  joined,
  joinedRoom,
  me,
  newClient,
  ROOM,
  session,
  until,
  watch,
} from "../../support/clients/clients.js";
import { oauthScript, TOKEN, tokens } from "../../support/clients/oauth-script.js";
import { pollBy, voteIn } from "../features/polls/events.js";

afterEach(() => void vi.useRealTimers());

type Scene = Awaited<ReturnType<typeof joinedRoom>>;

interface Case {
  readonly open: (scene: Scene) => Observable<unknown> | Promise<Observable<unknown>>;
  /** Gives it data. Step 1 comes before `open`, unless it is a stream. Step 2 changes a part of the data. */
  readonly feed: (scene: Scene, step: number) => unknown;
  readonly isStream?: boolean;
}

const isObject = (value: unknown): value is Record<string, unknown> => typeof value === "object" && value !== null;

/** Every object and array in a value, itself included. An `Error` is handed out as it is. */
const objectsIn = (value: unknown): object[] =>
  isObject(value) && !(value instanceof Error) ? [value, ...Object.values(value).flatMap(objectsIn)] : [];
const unfrozenIn = (value: unknown) => objectsIn(value).filter((part) => !Object.isFrozen(part));
const frozenIn = (value: unknown) => objectsIn(value).filter((part) => Object.isFrozen(part));

/** The parts of `after` that equal the same part of `before`, and yet are copies. */
function copiesIn(before: unknown, after: unknown): unknown[] {
  if (before === after || !isObject(before) || !isObject(after)) return [];
  if (isDeepStrictEqual(before, after)) return [after];
  return Object.entries(after).flatMap(([key, part]) => {
    if (!Array.isArray(before)) return copiesIn(before[key], part);
    const isSame = (item: Record<string, unknown>) =>
      isDeepStrictEqual(item, part) || (item.key !== undefined && isObject(part) && item.key === part.key);
    return copiesIn(before.find(isSame), part);
  });
}

/** Counts down, so that step 2 moves the item of step 1 to another index. */
const upTo = <T>(count: number, make: (n: number) => T) => Array.from({ length: count }, (_, n) => make(count - n));
const roomId = (n: number) => `!room${n}:example.org`;
const userId = (n: number) => `@user${n}:example.org`;
const via = ["example.org"];
const message = (n: number) => text(ada, `message ${n}`, { "m.mentions": { user_ids: [me] } });
const first = message(0);
const lunch = pollBy(ada);
const nested = (step: number) => ({ same: { list: [{}] }, step });
const tag = (name: string) => ({ account_data: { events: [{ type: "m.tag", content: { tags: { [name]: {} } } }] } });
const space = (...events: object[]) => ({
  state: { events: [state(me, "m.room.create", { room_version: "11", type: "m.space" }), member(me), ...events] },
});

const setState = ({ deliver }: Scene, type: string, content: core.Content, stateKey?: string) =>
  deliver(state(ada, type, content, stateKey));
const setData = ({ script }: Scene, type: string, content: object) =>
  script.sync({ account_data: { events: [{ type, content }] } });
const setRules = (scene: Scene, kind: string, rules: object[]) =>
  setData(scene, "m.push_rules", { global: { [kind]: rules.map((rule) => ({ enabled: true, ...rule })) } });
const addRoom = ({ script }: Scene, n: number) =>
  script.sync(joined({ state: { events: founding() }, timeline: { events: [message(n)] } }, roomId(n)));
const addToSpace = async (scene: Scene, n: number) => {
  await addRoom(scene, n);
  await scene.script.sync(joined(space(state(me, "m.space.child", { via }, roomId(n))), roomId(10 + n)));
};
const store = ({ client }: Scene, ...record: Parameters<typeof putRecord> extends [unknown, ...infer R] ? R : never) =>
  runtimeOf(client).database.write((writer) => putRecord(writer, ...record));
const storeVerifications = (scene: Scene, step: number) =>
  store(scene, "verifications", {
    list: upTo(step, (n) => ({
      id: `flow${n}`,
      userId: ada,
      isSelf: false,
      phase: "compare",
      emoji: [{ symbol: "🐶", description: "Dog", index: 0 }],
      decimals: [n === 1 ? step : 0],
    })),
  });

/** A store of something that the server gives when asked. */
const fetched = (
  open: (client: core.Client) => Observable<unknown>,
  fetch: (client: core.Client) => Promise<unknown>,
  path: RegExp,
  answer: (step: number) => object,
): Case => ({
  open: ({ client }) => open(client),
  feed({ client, script }, step) {
    script.on(path, () => answer(step));
    // Some answers are reused for ten minutes.
    vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 11 * 60_000 });
    return fetch(client);
  },
});

/** The two stores of a list that the server gives in two pages. */
function paged(
  name: string,
  create: (scene: Scene) => core.PagedList<unknown>,
  path: RegExp,
  page: (n: number) => object,
) {
  // The client refers to a list only weakly.
  const lists = new WeakMap<Scene, core.PagedList<unknown>>();
  const open = (scene: Scene) => (lists.set(scene, create(scene)), create(scene));
  const feed: Case["feed"] = (scene, step) => {
    scene.script.on(path, () => page(step));
    return open(scene).loadMore();
  };
  return {
    [`${name}.items$`]: { open: (scene) => open(scene).items$, feed },
    [`${name}.paging$`]: { open: (scene) => open(scene).paging$, feed },
  } satisfies Record<string, Case>;
}
const next = (n: number) => (n === 1 ? { next_batch: "more" } : {});
const preview = (n: number) => ({ room_id: roomId(n), num_joined_members: 1, allowed_room_ids: [ROOM] });

const cases: Record<string, Case> = {
  "client.session$": {
    open: ({ client }) => client.session$,
    feed: ({ client }, step) => step === 2 && client.signOut(),
  },
  "client.sync$": { open: ({ client }) => client.sync$, feed: ({ client }, step) => step === 2 && client.stop() },
  "client.rooms$": { open: ({ client }) => client.rooms$, feed: addRoom },
  "client.events$": { isStream: true, open: ({ client }) => client.events$, feed: (s, n) => s.deliver(message(n)) },
  "client.errors$": {
    isStream: true,
    open: ({ client }) => client.errors$,
    feed: ({ update }) => update({ timeline: { events: [{ type: "invalid" }] } }),
  },
  "client.accountData$": {
    open: ({ client }) => client.accountData$("org.example"),
    feed: (scene, step) => setData(scene, "org.example", nested(step)),
  },
  "client.request$": {
    isStream: true,
    open({ client, script }) {
      script.on(/\/versions$/, () => ({ versions: ["v1.12"] }));
      return client.request$(getVersions());
    },
    feed: () => undefined,
  },
  "room.summary$": {
    open: ({ room }) => room.summary$,
    feed: ({ update }, n) => update({ ...tag("m.favourite"), timeline: { events: [message(n)] } }),
  },
  "room.members$": { open: ({ room }) => room.members$, feed: ({ deliver }, n) => deliver(member(userId(n))) },
  "room.typing$": {
    open: ({ room }) => room.typing$,
    feed: ({ update }, n) =>
      update({ ephemeral: { events: [{ type: "m.typing", content: { user_ids: upTo(n, userId) } }] } }),
  },
  "room.state$": {
    open: ({ room }) => room.state$("org.example"),
    feed: (scene, step) => setState(scene, "org.example", nested(step)),
  },
  "timeline.items$": {
    open: ({ timeline }) => timeline.items$,
    feed: ({ deliver }, step) => deliver(step === 1 ? first : reactionTo(first, bob, "👍")),
  },
  "timeline.paging$": {
    open: ({ timeline }) => timeline.paging$,
    feed: ({ update }, step) =>
      step === 2 && update({ timeline: { events: [message(step)], limited: true, prev_batch: "gap" } }),
  },
  "timeline.focus$": {
    open: ({ room }) => room.timeline({ around: first.event_id }).focus$,
    feed: (scene, step) =>
      step === 1
        ? scene.deliver(first, text(bob, "nearby"))
        : setData(scene, "m.ignored_user_list", { ignored_users: { [ada]: {} } }),
  },
  "deviceGrant.progress$": {
    async open() {
      const { script, options } = oauthScript();
      const offer = { device_code: "code", user_code: "CODE", verification_uri: "https://example.org/link" };
      script.on(/\/device$/, () => ({ ...offer, expires_in: 60, interval: 5 }));
      script.on(TOKEN, () => (script.asked(TOKEN).length === 1 ? offline() : tokens));
      vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"], shouldAdvanceTime: true });
      const { progress$ } = await beginDeviceGrant(options);
      await vi.advanceTimersByTimeAsync(5000);
      await until(progress$, ({ status }) => status === "offline");
      return progress$;
    },
    feed: (_scene, step) => step === 2 && vi.advanceTimersByTimeAsync(30_000),
  },

  accountData$: {
    open: ({ room }) => core.accountData$(room, "org.example"),
    feed: ({ update }, step) => update({ account_data: { events: [{ type: "org.example", content: nested(step) }] } }),
  },
  capabilities$: fetched(core.capabilities$, core.fetchCapabilities, /\/capabilities$/, (step) => ({
    capabilities: { "org.example": nested(step) },
  })),
  devices$: fetched(core.devices$, core.fetchDevices, /\/devices$/, (step) => ({
    devices: upTo(step, (n) => ({ device_id: `DEVICE${n}` })),
  })),
  pushers$: fetched(core.pushers$, core.fetchPushers, /\/pushers$/, (step) => ({
    pushers: upTo(step, (n) => ({ pushkey: `key${n}`, data: nested(n) })),
  })),
  thirdPartyIds$: fetched(core.thirdPartyIds$, core.fetchThirdPartyIds, /\/3pid$/, (step) => ({
    threepids: upTo(step, (n) => ({ medium: "email", address: `me${n}@example.org` })),
  })),
  versions$: fetched(core.versions$, core.fetchVersions, /\/versions$/, (step) => ({
    versions: upTo(step, (n) => `v1.${n}`),
    unstable_features: { "org.example": true },
  })),
  profile$: {
    open: ({ client }) => core.profile$(client, ada),
    feed({ script, deliver }, step) {
      script.on(/\/profile\//, () => ({ displayname: `Ada ${step}`, "org.example": nested(0) }));
      return deliver(member(ada, { displayname: `Ada ${step}` }));
    },
  },
  presence$: {
    open: ({ client }) => core.presence$(client, ada),
    feed({ script }, step) {
      script.on(/\/presence\//, () => ({ presence: "online" }));
      const events = [{ type: "m.presence", sender: ada, content: { presence: "offline" } }];
      return step === 2 && script.sync({ presence: { events } });
    },
  },
  serverNoticeRoom$: {
    open: ({ client }) => core.serverNoticeRoom$(client),
    feed: ({ update }, step) => update(tag(step === 1 ? "m.server_notice" : "m.favourite")),
  },
  serverNotices$: {
    open: ({ client }) => core.serverNotices$(client),
    feed({ update }, step) {
      const notice = { ...text(ada, "Over the limit", { msgtype: "m.server_notice" }), event_id: `$notice${step}` };
      const pins = state(ada, "m.room.pinned_events", { pinned: upTo(step, (n) => `$notice${n}`) });
      return update({ ...tag("m.server_notice"), timeline: { events: [notice, pins] } });
    },
  },
  toDeviceMessages$: {
    isStream: true,
    open: ({ client }) => core.toDeviceMessages$(client),
    feed: ({ script }, n) =>
      script.sync({ to_device: { events: [{ type: "org.example", sender: ada, content: nested(n) }] } }),
  },
  deviceListChanges$: {
    isStream: true,
    open: ({ client }) => core.deviceListChanges$(client),
    feed: ({ script }) => script.sync({ device_lists: { changed: [ada] } }),
  },
  notifications$: {
    isStream: true,
    open: ({ client }) => core.notifications$(client),
    async feed(scene, n) {
      await setRules(scene, "underride", [{ rule_id: "all", conditions: [], actions: ["notify"] }]);
      await scene.deliver(message(n));
    },
  },
  notificationMode$: {
    open: ({ room }) => core.notificationMode$(room),
    feed: (scene, step) => setRules(scene, "room", [{ rule_id: ROOM, actions: step === 1 ? ["notify"] : [] }]),
  },
  keywords$: {
    open: ({ client }) => core.keywords$(client),
    feed: (scene, step) =>
      setRules(
        scene,
        "content",
        upTo(step, (n) => ({ rule_id: `word${n}`, pattern: `word${n}`, actions: ["notify"] })),
      ),
  },
  ignoredUsers$: {
    open: ({ client }) => core.ignoredUsers$(client),
    feed: (scene, n) => setData(scene, "m.ignored_user_list", { ignored_users: { [userId(n)]: {} } }),
  },
  policyLists$: {
    open: ({ client }) => core.policyLists$(client),
    feed: (scene, step) => setData(scene, "im.vector.web.settings", { mjolnirRooms: upTo(step, roomId) }),
  },
  policyRules$: {
    open: ({ room }) => core.policyRules$(room),
    feed: (scene, n) => setState(scene, "m.policy.rule.user", { entity: userId(n), recommendation: "m.ban" }, `${-n}`),
  },
  emailInvites$: {
    open: ({ room }) => core.emailInvites$(room),
    feed: (scene, n) => setState(scene, "m.room.third_party_invite", { display_name: `a${n}...` }, `token${n}`),
  },
  invitesBlocked$: {
    open: ({ client }) => core.invitesBlocked$(client),
    feed: (scene, step) => setData(scene, "m.invite_permission_config", step === 1 ? { default_action: "block" } : {}),
  },
  recentEmoji$: {
    open: ({ client }) => core.recentEmoji$(client),
    feed: (scene, step) =>
      setData(scene, "m.recent_emoji", { recent_emoji: upTo(step, (total) => ({ emoji: `${total}`, total })) }),
  },
  imagePacks$: {
    open: ({ room }) => core.imagePacks$(room),
    feed: (scene, n) =>
      setState(scene, "m.room.image_pack", { images: { cat: { url: "mxc://a.org/cat", info: { w: 1 } } } }, `${n}`),
  },
  mediaUrl$: {
    open: ({ client }) => core.mediaUrl$(client, "mxc://example.org/cat"),
    async feed({ client, script }, step) {
      // A download that failed for a passing reason is tried again when sync comes back.
      script.on(/\/download\//, () =>
        step === 1 ? failure(429, "M_LIMIT_EXCEEDED", { retry_after_ms: 120_000 }) : new Response("pixels"),
      );
      if (step === 2) await client.stop().then(client.start);
    },
  },
  linkPreview$: {
    open: ({ room }) => core.linkPreview$(room, "https://example.org/page"),
    async feed({ client, script }, step) {
      script.on(/\/preview_url/, () =>
        step === 1
          ? failure(429, "M_LIMIT_EXCEEDED", { retry_after_ms: 120_000 })
          : { "og:title": "A page", "og:image": "mxc://example.org/cat" },
      );
      if (step === 2) await client.stop().then(client.start);
    },
  },
  uploadProgress$: {
    async open({ room }) {
      const progress$ = core.uploadProgress$(room, await core.sendAttachment(room, new Blob(["pixels"])));
      await until(progress$, Boolean);
      return progress$;
    },
    feed({ client, script }, step) {
      script.on(/\/create$/, () => ({ content_uri: "mxc://example.org/cat" }));
      script.on(/\/upload/, ({ signal }) => new Promise((_, reject) => (signal.onabort = () => reject(signal.reason))));
      return step === 2 && client.stop();
    },
  },
  storageUsage$: {
    open: ({ client }) => core.storageUsage$(client),
    async feed({ client, deliver }, n) {
      const before = core.storageUsage$(client).get();
      await deliver(message(n));
      await until(core.storageUsage$(client), (usage) => usage?.total !== before?.total);
    },
  },
  outbox$: {
    open: ({ room }) => core.outbox$(room),
    async feed({ room, script }, step) {
      script.on(/\/send\//, hang);
      await room.send("org.example", nested(step));
      await script.nth(/\/send\//);
    },
  },
  draft$: {
    open: ({ room }) => core.draft$(room),
    feed: ({ room }, step) => core.saveDraft(room, { text: `step ${step}` }),
  },
  poll$: {
    open: ({ room }) => core.poll$(room, lunch.event_id),
    feed: ({ deliver }, step) => deliver(lunch, voteIn(lunch, userId(step), ["a"])),
  },
  mentionSuggestions$: {
    open: ({ room }) => core.mentionSuggestions$(room, "user"),
    feed: ({ deliver }, n) => deliver(member(userId(n))),
  },
  pinnedEvents$: {
    open: ({ room }) => core.pinnedEvents$(room),
    feed: (scene, step) => setState(scene, "m.room.pinned_events", { pinned: upTo(step, (n) => `$pin${n}`) }),
  },
  loadState$: {
    open: ({ room }) => core.loadState$(room.state$("org.example")),
    feed: (scene, step) => setState(scene, "org.example", nested(step)),
  },
  reactionSenders$: {
    open: ({ room }) => core.reactionSenders$(room, first.event_id),
    feed: ({ deliver }, step) => deliver(...(step === 1 ? [first] : []), reactionTo(first, bob, `${step}`)),
  },
  readState$: {
    open: ({ room }) => core.readState$(room),
    feed: ({ update }, n) =>
      update({ account_data: { events: [{ type: "m.fully_read", content: { event_id: `$read${n}` } }] } }),
  },
  searchCoverage$: { open: ({ room }) => searchCoverage$(room), feed: ({ deliver }, n) => deliver(message(n)) },
  roomAliases$: {
    open: ({ room }) => core.roomAliases$(room),
    feed: (scene, n) => setState(scene, "m.room.canonical_alias", { alias: `#${n}:a.org`, alt_aliases: ["#b:a.org"] }),
  },
  roomTopic$: {
    open: ({ room }) => core.roomTopic$(room),
    feed: (scene, n) => setState(scene, "m.room.topic", { topic: `Topic ${n}` }),
  },
  permissions$: {
    open: ({ room }) => core.permissions$(room),
    feed: (scene, n) => setState(scene, "m.room.power_levels", { users: { [me]: 50 * n } }),
  },
  lineage$: {
    open: ({ room }) => core.lineage$(room),
    feed: ({ script }, n) => {
      const events = [...founding(), state(ada, "m.room.tombstone", { replacement_room: roomId(n) })];
      return script.sync(joined({ state: { events } }, n === 1 ? ROOM : roomId(1)));
    },
  },
  filteredRooms$: { open: ({ client }) => core.filteredRooms$(client, { sort: "name" }), feed: addRoom },
  leftRooms$: {
    open: ({ client }) => core.leftRooms$(client),
    async feed(scene, n) {
      await addRoom(scene, n);
      const timeline = { events: [member(me, { membership: "leave" })] };
      await scene.script.sync({ rooms: { leave: { [roomId(n)]: { timeline } } } });
    },
  },
  spaceTree$: { open: ({ client }) => core.spaceTree$(client), feed: addToSpace },
  spaceChildren$: {
    open: ({ room }) => core.spaceChildren$(room),
    feed: (scene, n) => setState(scene, "m.space.child", { via }, roomId(n)),
  },
  parentSpaces$: {
    open: ({ room }) => core.parentSpaces$(room),
    async feed(scene, n) {
      await scene.script.sync(joined(space(state(me, "m.space.child", { via }, ROOM)), roomId(n)));
      await setState(scene, "m.space.parent", { via }, roomId(n));
    },
  },

  ...paged(
    "publicRooms",
    ({ client }) => core.publicRooms(client),
    /\/publicRooms$/,
    (n) => ({ chunk: [preview(n)], ...next(n) }),
  ),
  ...paged(
    "mutualRooms",
    ({ client }) => core.mutualRooms(client, ada),
    /\/mutual_rooms$/,
    (n) => ({ joined: [roomId(n)], ...next(n) }),
  ),
  ...paged(
    "spaceHierarchy",
    ({ room }) => core.spaceHierarchy(room),
    /\/hierarchy$/,
    (n) => ({ rooms: [{ ...preview(n), children_state: [state(ada, "m.space.child", { via }, ROOM)] }], ...next(n) }),
  ),
  ...paged(
    "searchMessages",
    ({ client }) => core.searchMessages(client, "message"),
    /\/search$/,
    (n) => {
      const results = [{ result: { ...message(n), room_id: ROOM } }];
      return { search_categories: { room_events: { results, highlights: ["message"], ...next(n) } } };
    },
  ),
  ...paged(
    "threadList",
    ({ room }) => core.threadList(room),
    /\/threads$/,
    (n) => {
      const root = message(n);
      const thread = { count: 1, latest_event: inThread(root, bob, "reply"), current_user_participated: false };
      return { chunk: [{ ...root, unsigned: { "m.relations": { "m.thread": thread } } }], ...next(n) };
    },
  ),

  // These show records that the leading tab writes, so they need no key store.
  encryptionStatus$: {
    open: ({ client }) => crypto.encryptionStatus$(client),
    feed: (scene, n) => store(scene, "failure", { name: "Error", message: `Failure ${n}` }),
  },
  identity$: {
    open: ({ client }) => crypto.identity$(client, ada),
    feed: (scene, step) => store(scene, "identity", { id: ada, state: step === 1 ? "verified" : "changed" }),
  },
  changedIdentities$: {
    open: ({ room }) => crypto.changedIdentities$(room),
    async feed(scene, step) {
      await setState(scene, "m.room.encryption", { algorithm: "m.megolm.v1.aes-sha2" });
      await store(scene, "identity", { id: step === 1 ? ada : bob, state: "changed" });
    },
  },
  verifications$: { open: ({ client }) => crypto.verifications$(client), feed: storeVerifications },
  verification$: { open: ({ client }) => crypto.verification$(client, "flow1"), feed: storeVerifications },
};

test("every store and stream of the public API has a case", async () => {
  const { exports } = JSON.parse(readFileSync("package.json", "utf8"));
  const files = Object.values<{ default?: string }>(exports).flatMap((entry) => entry.default ?? []);
  const modules = await Promise.all(files.map((file) => import(file.replace("./dist/", "../../../src/"))));
  const exported = modules.flatMap((module) => Object.keys(module));
  const source = readdirSync("src", { recursive: true, encoding: "utf8" })
    .flatMap((file) => (file.endsWith(".ts") ? readFileSync(`src/${file}`, "utf8") : []))
    .join("");
  const lists = Array.from(source.matchAll(/export function (\w+)\([^;]*?\): PagedList</g), ([, name]) => name);

  const client = newClient();
  const room = client.room(ROOM);
  const handles = {
    client,
    room,
    timeline: room.timeline(),
    ...Object.fromEntries(lists.map((name) => [name, core.publicRooms(client)])),
  };
  const members = Object.entries(handles).flatMap(([name, handle]) => Object.keys(handle).map((k) => `${name}.${k}`));
  const found = [...exported, ...members, "deviceGrant.progress$"].filter((name) => name.endsWith("$"));

  expect(Object.keys(cases).sort()).toEqual([...new Set(found)].sort());
});

const all = Object.entries(cases);

test.for(all.filter(([, { isStream }]) => isStream))("%s emits deeply frozen values", async ([, { open, feed }]) => {
  const scene = await joinedRoom();
  const values = collect(await open(scene));
  await feed(scene, 1);
  await vi.waitFor(() => expect(values).not.toEqual([]));
  expect(values.flatMap(unfrozenIn)).toEqual([]);
});

test.for(all.filter(([, { isStream }]) => !isStream))(
  "%s is deeply frozen, and shares what did not change",
  async ([name, { open, feed }]) => {
    const scene = await joinedRoom();
    await feed(scene, 1);
    const store = await watch((await open(scene)) as core.Store<unknown>);
    const values = collect(store);
    const before = store.get();
    expect(before).not.toEqual(store.initial);

    await setData(scene, "org.example.unrelated", {});
    expect(store.get()).toBe(before);

    await feed(scene, 2);
    await vi.waitFor(() => expect(store.get()).not.toEqual(before));
    const after = store.get();
    expect([store.initial, ...values, after].flatMap(unfrozenIn)).toEqual([]);
    expect(copiesIn(before, after)).toEqual([]);
    // A value with parts must have had one to share, or the line above proves nothing.
    if (objectsIn(before).length > 1 && name !== "encryptionStatus$") {
      expect(objectsIn(after).some((part) => objectsIn(before).includes(part))).toBe(true);
    }
  },
);

test("changing a store's value throws, and corrupts nothing", async () => {
  const scene = await joinedRoom();
  await addRoom(scene, 1);
  const ids = () => scene.client.rooms$.get().map(({ id }) => id);
  expect(() => (scene.client.rooms$.get() as core.RoomSummary[]).reverse()).toThrow(TypeError);
  expect(() => Object.assign(scene.room.summary$.get() ?? {}, { name: "Mine" })).toThrow(TypeError);
  await addRoom(scene, 2);
  expect(ids()).toEqual([roomId(2), roomId(1), ROOM]);
});

test("an object that the caller gave us is never frozen", async () => {
  const given = {
    naming: { member: ({ userId }: { userId: string }) => userId },
    session: { ...session, oauth: { issuer: "https://example.org/", clientId: "app" } },
    timeline: { limit: 300 },
    filter: { text: "" },
    events: [message(1), state(ada, "org.example", nested(1))],
    typing: [ada],
    content: nested(2),
    text: { mentions: { userIds: [ada] } },
    attachment: { info: { thumbnail_info: { w: 1 }, more: nested(3) } },
    sticker: { shortcode: "cat", url: "mxc://example.org/cat", info: nested(4) },
    accountData: nested(5),
    pusher: { url: "https://a.org/_matrix/push/v1/notify", appId: "a", pushKey: "k", appName: "A", deviceName: "D" },
    pusherData: nested(6),
    answer: { pushers: [{ pushkey: "k", data: nested(7) }] },
  };
  const { client, script, addRoom, deliver, setTyping, holdSends } = await createTestClient({ naming: given.naming });
  onTestFinished(() => client.stop());
  const room = await addRoom({ members: { [ada]: "Ada" }, events: given.events });
  script.on(/\/pushers$/, () => given.answer);
  script.on(/\/pushers\/set$|\/state\//, () => ({ event_id: "$state" }));
  script.on(/\/account_data\//, ({ method, body }) => {
    if (method === "PUT") void script.sync({ account_data: { events: [{ type: "org.example", content: body }] } });
    return {};
  });
  const stores: core.Store<unknown>[] = [
    room.timeline(given.timeline).items$,
    room.state$("org.example"),
    room.typing$,
    core.outbox$(room),
    core.filteredRooms$(client, given.filter),
    core.pushers$(client),
    client.accountData$("org.example"),
  ];
  collect(client.events$);
  await Promise.all(stores.map(watch));

  holdSends();
  await deliver(room, (given.events[2] = message(2)));
  await setTyping(room, given.typing);
  await room.send("org.example", given.content);
  await room.sendText("hello", given.text);
  await core.sendAttachment(room, new Blob(["pixels"]), given.attachment);
  await core.sendSticker(room, given.sticker);
  await core.updateAccountData(client, "org.example", () => given.accountData);
  await core.setPusher(client, { ...given.pusher, data: given.pusherData });
  await newClient().signIn(given.session);

  expect(core.outbox$(room).get()).toHaveLength(4);
  for (const store of stores) expect(store.get()).not.toEqual(store.initial);
  expect(frozenIn(given)).toEqual([]);
});
