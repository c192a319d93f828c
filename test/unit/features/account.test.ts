import {
  beginAddEmail,
  beginAddPhone,
  canSetProfileField,
  capabilities$,
  CapabilityError,
  devices$,
  emoticonHtml,
  fetchCapabilities,
  fetchDevices,
  ignoreUser,
  imagePacks$,
  InvalidIdentifierError,
  loaded,
  presence$,
  profile$,
  recordEmoji,
  reportEvent,
  reportUser,
  sendToDevice,
  setDisplayName,
  setPackImage,
  setProfileField,
  UnsupportedError,
  updateAccountData,
} from "matrix-stores";
import { failure, state } from "matrix-stores/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import {
  ada,
  collect,
  founding,
  joined,
  joinedRoom,
  live,
  me,
  ROOM,
  scriptedClient,
  session,
  until,
  watch,
} from "../../support/clients/clients.js";
import { deferred } from "../../support/clients/deferred.js";

const [READ, WRITE] = [/^GET .*account_data/, /^PUT .*account_data/];

/** It accepts account data, and its sync never shows it. */
async function withAccountData(content: unknown) {
  const scripted = await scriptedClient();
  scripted.script.on(READ, () => content);
  scripted.script.on(WRITE, () => ({}));
  return scripted;
}

async function withCapabilities(capabilities: object) {
  const scripted = await scriptedClient();
  scripted.script.on(/capabilities/, () => ({ capabilities }));
  return scripted;
}

test.each([failure(403, "M_FORBIDDEN"), failure(404, "M_UNRECOGNIZED"), []])(
  "account data is not written if the read fails (%#)",
  async (answer) => {
    const { client, script } = await withAccountData(answer);
    await expect(ignoreUser(client, ada)).rejects.toThrow();
    expect(script.asked(WRITE)).toEqual([]);
  },
);

test("an action that sync does not confirm ends when the client stops, or on its signal", async () => {
  const { client, script } = await withAccountData({});
  const controller = new AbortController();
  const aborted = updateAccountData(client, "a", () => ({ n: 1 }), { signal: controller.signal });
  await script.nth(WRITE);
  controller.abort();
  await expect(aborted).rejects.toMatchObject({ name: "AbortError" });

  const stopped = updateAccountData(client, "a", () => ({ n: 1 }));
  await script.nth(WRITE, 2);
  await script.sync({});
  await client.stop();
  await expect(stopped).resolves.toBeUndefined();
});

test("an action that another device overtakes still resolves", async () => {
  const { client, script } = await withAccountData({});
  vi.useFakeTimers({ shouldAdvanceTime: true });
  onTestFinished(() => void vi.useRealTimers());
  const overtaken = updateAccountData(client, "a", () => ({ by: "us" }));
  await script.nth(WRITE);
  await script.sync({ account_data: { events: [{ type: "a", content: { by: "them" } }] } });
  await vi.advanceTimersByTimeAsync(5000);
  await overtaken;
  expect(client.accountData$("a").get()).toEqual({ by: "them" });
});

test("recent emoji keep what is unknown, drop what is malformed, and stop at 100", async () => {
  const many = Array.from({ length: 120 }, (_, index) => ({ emoji: `:custom${index}:`, total: 1, pack: "p" }));
  const malformed = [null, { emoji: "x", total: -1 }, { emoji: 1, total: 1 }];
  const { client, script } = await withAccountData({ other: true, recent_emoji: [...malformed, ...many] });
  await client.stop();
  await recordEmoji(client, ":custom110:");
  expect(script.asked(WRITE)[0].body).toEqual({
    other: true,
    recent_emoji: [{ ...many[110], total: 2 }, ...many.slice(0, 99)],
  });
});

test("a server without capabilities has the spec's defaults, and is asked once", async () => {
  const { client, script } = await scriptedClient();
  expect(await fetchCapabilities(client)).toEqual({
    changePassword: true,
    getLoginToken: false,
    thirdPartyIdChanges: true,
    forgetForcedUponLeave: false,
    roomVersions: { default: "1", stable: ["1"], unstable: [] },
    profileFields: { disallowed: [] },
    accountModeration: { lock: false, suspend: false },
    raw: {},
  });
  await loaded(capabilities$(client));
  expect(script.asked(/capabilities/)).toHaveLength(1);
});

test.each([
  [{ "m.profile_fields": { enabled: false, allowed: ["m.tz"] } }, []],
  [{ "m.profile_fields": { enabled: true, allowed: ["m.tz"], disallowed: ["m.tz"] } }, ["m.tz"]],
  [{ "m.profile_fields": { enabled: true, disallowed: ["displayname"] } }, ["avatar_url", "m.tz"]],
  [{ "m.set_displayname": { enabled: false } }, ["avatar_url", "m.tz"]],
])("profile fields are as %j allows", async (capabilities, allowed) => {
  const { client, script } = await withCapabilities(capabilities);
  const may = await fetchCapabilities(client);
  expect(["displayname", "avatar_url", "m.tz"].filter((field) => canSetProfileField(may, field))).toEqual(allowed);
  await expect(setDisplayName(client, "Ada")).rejects.toBeInstanceOf(CapabilityError);
  expect(script.asked(/profile/)).toEqual([]);
});

test("an old server has its display name emptied, and lacks custom fields", async () => {
  const { client, script } = await scriptedClient();
  script.on(/^PUT .*displayname/, () => ({}));
  await setDisplayName(client, undefined);
  expect(script.asked(/^PUT/)[0].body).toEqual({ displayname: "" });
  await expect(setProfileField(client, "org.example.job", "x")).rejects.toBeInstanceOf(UnsupportedError);
});

test("the next account sees nothing of the last one's, not even a late answer", async () => {
  const { client, script } = await withCapabilities({ "m.change_password": { enabled: false } });
  script.on(/devices$/, () => ({ devices: [{ device_id: "MINE" }] }));
  const list$ = await watch(devices$(client));
  await fetchCapabilities(client);
  const late = deferred();
  script.on(/devices$/, () => late.promise);
  const asking = fetchDevices(client).catch((error: Error) => error.name);
  await script.nth(/devices$/, 2);
  const seen: unknown[] = [];
  client.session$.subscribe(
    ({ status }) => status === "signed-out" && seen.push(list$.get(), capabilities$(client).get().raw),
  );

  await client.signOut();
  script.on(/devices$/, () => ({ devices: [{ device_id: "HERS" }] }));
  script.on(/capabilities/, () => ({ capabilities: {} }));
  await client.signIn({ ...session, userId: ada });
  late.resolve({ devices: [{ device_id: "MINE" }] });
  expect(await loaded(list$)).toEqual([{ id: "HERS", isCurrent: false }]);
  expect([await asking, seen]).toEqual(["SignedOutError", [[], {}]]);
  expect((await fetchCapabilities(client)).changePassword).toBe(true);
});

test("a store that failed to load says so, and loads when sync comes back", async () => {
  const { client, script, errors } = await scriptedClient();
  const hers$ = await watch(profile$(client, ada));
  expect([hers$.get(), errors]).toEqual([{ userId: ada, fields: {} }, [expect.any(UnsupportedError)]]);
  script.on(/profile/, () => ({ displayname: "Ada", avatar_url: "https://example.org/tracker.png" }));
  await client.stop();
  await client.start();
  await live(client);
  expect(await until(hers$, ({ displayName }) => displayName)).not.toHaveProperty("avatarUrl");
  expect(profile$(client, ada)).toBe(hers$);
});

test("presence from sync wins over an answer that was asked for earlier", async () => {
  const { client, script } = await scriptedClient();
  const slow = deferred();
  script.on(/presence/, () => slow.promise);
  const seen = collect(presence$(client, ada));
  await script.nth(/presence/);
  const update = (presence: string) =>
    script.sync({ presence: { events: [{ type: "m.presence", sender: ada, content: { presence } }] } });
  await update("online");
  slow.resolve({ presence: "offline" });
  await script.sync({});
  await update("unavailable");
  expect(seen.map(({ presence }) => presence)).toEqual(["unknown", "online", "unavailable"]);
});

test("a phone's code goes to the submit URL without the access token", async () => {
  const { client, script } = await scriptedClient();
  script.on(/requestToken/, () => ({ sid: "sid", submit_url: "https://sms.example.org/submit" }));
  script.on(/submit$/, ({ body }) => ({ success: body.token === "1234" }));
  script.on(/3pid\/add/, () => ({}));
  const pending = await beginAddPhone(client, { country: "gb", number: "07700900001" });
  expect(pending.needsCode).toBe(true);
  await expect(pending.complete({ code: "0000" })).rejects.toMatchObject({ errcode: "M_TOKEN_INCORRECT" });
  await pending.complete({ code: "1234" });
  const { client_secret: secret } = script.asked(/requestToken/)[0].body;
  expect(script.asked(/3pid\/add/).map(({ body }) => body)).toEqual([{ sid: "sid", client_secret: secret }]);
  expect(script.asked(/submit$/).map(({ headers }) => headers.get("authorization"))).toEqual([null, null]);
});

test("no mail is sent where addresses cannot be changed", async () => {
  const { client, script } = await withCapabilities({ "m.3pid_changes": { enabled: false } });
  await expect(beginAddEmail(client, "ada@example.org")).rejects.toBeInstanceOf(CapabilityError);
  expect(script.asked(/requestToken/)).toEqual([]);
});

test("bad input is refused before anything is sent", async () => {
  const { client, room, script } = await joinedRoom();
  expect(() => profile$(client, "ada")).toThrow(InvalidIdentifierError);
  for (const attempt of [
    () => ignoreUser(client, "ada"),
    () => reportUser(client, "@ada"),
    () => reportEvent(room, "event"),
    () => sendToDevice(client, "ping", [{ userId: "ada", content: {} }]),
  ]) {
    await expect(attempt()).rejects.toBeInstanceOf(InvalidIdentifierError);
  }
  await expect(ignoreUser(client, me)).rejects.toThrow("yourself");
  await expect(setProfileField(client, "Job", "x")).rejects.toThrow("no profile field");
  await expect(setPackImage(room, "a cat", { url: "mxc://example.org/cat" })).rejects.toThrow("no shortcode");
  expect(script.asked(/^(PUT|POST)/)).toEqual([]);
});

test("packs survive a loop of spaces and hostile images", async () => {
  const { room, script } = await joinedRoom();
  const images = {
    "<b>": { url: "mxc://example.org/a", body: '" onload="x' },
    web: { url: "https://example.org/a" },
    none: null,
  };
  const space = (parent: string) => ({
    state: {
      events: [
        ...founding().slice(1),
        state(ada, "m.room.create", { room_version: "11", type: "m.space" }),
        state(ada, "m.space.parent", { via: ["example.org"], canonical: true }, parent),
        state(ada, "m.room.image_pack", { images }),
      ],
    },
  });
  await script.sync({ rooms: { join: { ...joined(space("!b")).rooms.join, "!b": space(ROOM) } } });
  const packs = await loaded(imagePacks$(room));
  expect(packs.map(({ roomId, images }) => [roomId, images.length])).toEqual([
    [ROOM, 1],
    ["!b", 1],
  ]);
  expect(emoticonHtml(packs[0].images[0])).toBe(
    '<img data-mx-emoticon src="mxc://example.org/a" alt="&#34; onload=&#34;x" title="&#60;b&#62;" height="32">',
  );
});
