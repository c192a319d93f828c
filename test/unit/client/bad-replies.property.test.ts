import { inspect } from "node:util";
import fc from "fast-check";
import { discover, loaded, loginWithPassword, notifications$, readState$ } from "matrix-stores";
import { getTokenOwner } from "matrix-stores/api";
import { beginCodeGrant, beginDeviceGrant, completeCodeGrant } from "matrix-stores/oauth";
import {
  createScript,
  editOf,
  failure,
  inThread,
  member,
  reactionTo,
  redactionOf,
  replyTo,
  state,
  text,
} from "matrix-stores/testing";
import { expect, test } from "vitest";
import {
  ada,
  bob,
  bodies,
  collect,
  founding,
  joined,
  joinedRoom,
  me,
  newClient,
  ROOM,
  scriptedClient,
  session,
  until,
  watch,
} from "../../support/clients/clients.js";
import { expectCleanPrototypes, isCrash, mutated, runs } from "../../support/inputs/mutations.js";
import {
  ISSUER,
  metadata,
  METADATA,
  oauthScript,
  REGISTER,
  TOKEN,
  tokens,
} from "../../support/clients/oauth-script.js";

const [first, second] = [text(ada, "first"), text(bob, "second")];
const [edit, threaded] = [editOf(first, ada, "edited"), inThread(first, bob, "threaded")];
const bundle = { "m.replace": edit, "m.thread": { latest_event: threaded, count: 1, current_user_participated: true } };
const events = [
  { ...first, unsigned: { "m.relations": bundle } },
  second,
  edit,
  threaded,
  reactionTo(first, bob, "👍"),
  replyTo(second, me, "reply"),
  redactionOf(second, ada),
  {
    ...member(bob, { displayname: "Ada", avatar_url: "mxc://x/y" }),
    unsigned: { prev_content: { membership: "join" } },
  },
  state(ada, "m.room.power_levels", { users: { [ada]: 100 }, events: { "m.room.name": 50 }, users_default: 0 }),
  state(ada, "m.room.topic", { topic: "Topic", "m.topic": { "m.text": [{ body: "Topic" }] } }),
];
const data = (type: string, content: object) => ({ type, content });
const rule = { rule_id: "r", enabled: true, actions: ["notify", { set_tweak: "sound", value: "default" }] };
const sync = {
  account_data: {
    events: [
      data("m.direct", { [ada]: [ROOM] }),
      data("m.ignored_user_list", { ignored_users: { "@spam:x": {} } }),
      data("m.push_rules", {
        global: { override: [{ ...rule, conditions: [{ kind: "event_match", key: "content.body", pattern: "f*" }] }] },
      }),
    ],
  },
  presence: { events: [{ ...data("m.presence", { presence: "online" }), sender: ada }] },
  to_device: { events: [{ ...data("org.example", {}), sender: ada }] },
  device_lists: { changed: [ada] },
  rooms: {
    join: {
      [ROOM]: {
        summary: { "m.heroes": [ada], "m.joined_member_count": 3 },
        state: { events: founding("12") },
        timeline: { events, limited: true, prev_batch: "back" },
        unread_notifications: { notification_count: 2, highlight_count: 1 },
        unread_thread_notifications: { [first.event_id]: { notification_count: 1 } },
        account_data: {
          events: [data("m.tag", { tags: { a: { order: 0.5 } } }), data("m.fully_read", { event_id: first.event_id })],
        },
        ephemeral: {
          events: [
            data("m.typing", { user_ids: [ada] }),
            data("m.receipt", { [first.event_id]: { "m.read": { [me]: { ts: 1, thread_id: "main" } } } }),
          ],
        },
      },
    },
    invite: { "!invite:x": { invite_state: { events: [member(me, { membership: "invite" }, ada)] } } },
    leave: { "!left:x": { state_after: { events: [state(ada, "m.room.tombstone", { replacement_room: ROOM })] } } },
  },
};

/** A room with all its stores watched. `finish` proves that sync and the stores have come through. */
async function watchedRoom(options = {}) {
  const scene = await joinedRoom(options);
  const { client, room, script, errors } = scene;
  collect(notifications$(client));
  await Promise.all([room.members$, readState$(room), room.state$("m.room.power_levels")].map(watch));
  const faults = () => [client.sync$.get().error ?? [], errors.filter(isCrash)].flat();
  const answer = (response: object) => Promise.race([script.sync(response), until(client.sync$, (now) => now.error)]);
  async function finish() {
    await answer(joined({ timeline: { events: [text(ada, "still here")] } }, "!other:x"));
    expect(faults()).toEqual([]);
    expect(client.room("!other:x").summary$.get()?.preview?.body).toBe("still here");
    for (const { id, name } of client.rooms$.get()) {
      expect([client.room(id).id, typeof name]).toEqual([id, "string"]);
    }
    expectCleanPrototypes();
  }
  return { ...scene, answer, finish };
}

test("no damage to a sync stops the loop, trips a store, or leaves a cache that cannot be read back", async () => {
  const property = fc.asyncProperty(mutated(sync, 30), mutated(sync, 30), async (...responses) => {
    const { client, answer, finish, another, errors } = await watchedRoom();
    try {
      for (const response of responses) await answer(response);
      await finish();
      const tab = await another();
      await loaded(tab.room(ROOM).timeline().items$);
      await tab.stop();
      expect(tab.rooms$.get()).toEqual(client.rooms$.get());
      expect(errors.filter(({ name }) => name === "StorageError")).toEqual([]);
    } finally {
      await client.stop();
    }
  });
  await fc.assert(property, runs(20));
});

test("no damage to a page of history, a context or a member list hangs paging or stops the loop", async () => {
  const replies = fc.record({
    page: mutated({ chunk: events.toReversed(), state: founding(), end: "further", next_batch: "further" }, 15),
    context: mutated({ event: second, events_before: [events[0]], events_after: [edit], start: "a", end: "b" }),
    members: mutated({ chunk: founding() }),
  });
  const property = fc.asyncProperty(replies, async ({ page, context, members }) => {
    const gap = { timeline: { events: [text(ada, "latest")], limited: true, prev_batch: "back" } };
    const { client, room, script, answer, timeline, finish } = await watchedRoom({ first: gap });
    script.on(/\/(messages$|relations\/)/, () =>
      script.asked(/\/(messages$|relations\/)/).length > 4 ? { chunk: [] } : page,
    );
    script.on(/\/context\//, () => context);
    script.on(/\/members$/, () => members);
    try {
      const others = [room.timeline({ around: second.event_id }), room.timeline({ thread: first.event_id })];
      const loads = [timeline, ...others].flatMap((one) => [one.loadOlder(), one.loadNewer()]);
      expect((await Promise.allSettled(loads)).map(({ reason }) => reason).filter(isCrash)).toEqual([]);
      await answer(joined({}, "!new:x"));
      await loaded(client.room("!new:x").members$);
      expect(bodies(timeline)).toContain("latest");
      const keys = timeline.items$.get().map(({ key }) => key);
      expect(keys).toEqual([...new Set(keys)]);
      await finish();
    } finally {
      await client.stop();
    }
  });
  await fc.assert(property, runs(15));
});

/** Either a session that the client takes, or an error of our own that quotes no token. */
async function expectSessionOrRefusal(signingIn: Promise<unknown>) {
  const outcome = await signingIn.catch((error: unknown) => error);
  if (outcome instanceof Error) {
    expect([outcome].filter(isCrash)).toEqual([]);
    expect(inspect(outcome, { depth: 9 })).not.toMatch(/secret-(access|refresh)-token/);
  } else await newClient().signIn(outcome);
  expectCleanPrototypes();
}

test("damaged discovery and login replies give a usable session or a clear error", async () => {
  const wellKnown = { "m.homeserver": { base_url: "https://matrix.example.org" } };
  const valid = {
    "matrix/client": wellKnown,
    versions: { versions: ["v1.12"], unstable_features: { a: true } },
    login: { ...tokens, user_id: me, device_id: "D", expires_in_ms: 1000, well_known: wellKnown },
    flows: { flows: [{ type: "m.login.sso", identity_providers: [{ id: "a", name: "A", icon: "mxc://x/y" }] }] },
    auth_metadata: metadata,
  };
  const property = fc.asyncProperty(mutated(valid), async (replies) => {
    const { fetch, on } = createScript();
    for (const name of Object.keys(valid)) on(new RegExp(`/${name}$`), () => replies[name]);
    on(/^GET .*\/login$/, () => replies.flows ?? {});
    const failed = await discover("example.org", { fetch }).catch((error: unknown) => error);
    expect([failed].filter(isCrash)).toEqual([]);
    await expectSessionOrRefusal(loginWithPassword({ homeserver: "example.org", user: "me", password: "pw", fetch }));
  });
  await fc.assert(property, runs(60));
});

test("damaged OAuth replies give a usable session or a clear error", async () => {
  const device = {
    device_code: "code",
    user_code: "ABCD",
    verification_uri: `${ISSUER}link`,
    expires_in: 60,
    interval: 5,
  };
  const valid = { metadata, client: { client_id: "client" }, tokens, owner: { user_id: me, device_id: "D" }, device };
  const property = fc.asyncProperty(mutated(valid, 2), async (replies) => {
    const { script, options } = oauthScript();
    const routes = { metadata: METADATA, client: REGISTER, tokens: TOKEN, owner: /whoami$/, device: /\/device$/ };
    for (const [name, pattern] of Object.entries(routes)) script.on(pattern, () => replies[name]);
    const redirectUri = "https://app.example.com/";
    await expectSessionOrRefusal(
      beginCodeGrant({ ...options, redirectUri }).then(({ url }) =>
        completeCodeGrant(`${redirectUri}#code=code&state=${new URL(url).searchParams.get("state")}`),
      ),
    );
    const waiting = new AbortController();
    await expectSessionOrRefusal(
      beginDeviceGrant({ ...options, signal: waiting.signal }).then((grant) => (waiting.abort(), grant.session)),
    );
  });
  await fc.assert(property, runs(40));
});

test("no damage to the answer to a refresh costs the login", async () => {
  const property = fc.asyncProperty(mutated({ ...tokens, expires_in_ms: 1000 }, 3), async (reply) => {
    const { fetch, on } = createScript();
    const client = newClient({ fetch });
    await client.signIn({ ...session, accessToken: "old", refreshToken: "old" });
    on(/refresh$/, () => reply);
    on(/whoami$/, ({ headers }) =>
      headers.get("authorization") === "Bearer old" ? failure(401, "M_UNKNOWN_TOKEN") : {},
    );
    const outcome = await client.request(getTokenOwner()).catch((error: unknown) => error);
    expect([outcome].filter(isCrash)).toEqual([]);
    expect(client.session$.get().status).toBe("signed-in");
  });
  await fc.assert(property, runs(60));
});

test("a login whose user ID could not be stored is refused as the server's fault", async () => {
  const { fetch, on } = createScript();
  on(/versions$/, () => ({ versions: ["v1.19"] }));
  on(/login$/, () => ({ ...tokens, user_id: "me", device_id: "D" }));
  const login = loginWithPassword({ homeserver: "example.org", user: "me", password: "pw", fetch });
  await expect(login).rejects.toThrow("invalid user_id");
});

test("a room whose ID could not be opened is skipped, and reported", async () => {
  const { client, script, errors } = await scriptedClient();
  await script.sync({ rooms: { join: { "": {}, "#alias:x": {}, [ROOM]: {} } } });
  expect([client.rooms$.get().map(({ id }) => id), errors.length]).toEqual([[ROOM], 2]);
});

test("a key named __proto__ never hands an app the real prototype", async () => {
  const { client, script } = await scriptedClient();
  const store = await watch(client.accountData$("org.example"));
  for (const content of [{ a: 1 }, JSON.parse('{"__proto__":{}}')]) {
    await script.sync({ account_data: { events: [data("org.example", content)] } });
  }
  expect(Object.values(store.get()).map((value) => value === Object.prototype)).toEqual([false]);
});

test("a member list without a chunk is not taken for a complete one", async () => {
  const { client, room, script, another } = await joinedRoom();
  const remove = script.on(/\/members$/, () => ({}));
  await loaded(room.members$);
  await client.stop();
  remove();
  script.on(/\/members$/, () => ({ chunk: [member("@cy:x")] }));
  expect(await loaded((await another()).room(ROOM).members$)).toHaveLength(4);
});

test("a room whose encryption event cannot be read is not taken for a plain one", async () => {
  const deep = JSON.parse(`${'{"a":'.repeat(200)}1${"}".repeat(200)}`);
  for (const content of [null, { algorithm: "m.megolm.v1.aes-sha2", deep }]) {
    const { room, deliver } = await joinedRoom();
    await deliver(state(ada, "m.room.encryption", content));
    expect(room.summary$.get()?.encryption).toBe("on");
  }
});
