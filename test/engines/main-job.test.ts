import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { downloadMedia, sendAttachment } from "matrix-stores";
import { afterAll, beforeAll, describe, expect, inject, onTestFinished, test } from "vitest";
import { createRoomWith, heardBy, say } from "../support/bare-api/conversation.js";
import { serverEvents, sharedRoom } from "../support/bare-api/rooms.js";
import type { User } from "../support/bare-api/users.js";
import type { Engine, Tab } from "../support/browser/engine.js";
import { startFirefox } from "../support/browser/firefox.js";
import { buildModules, serveModules, type Built } from "../support/browser/modules.js";
import { startWebKit } from "../support/browser/webkit.js";
import { liveClient, messagesOf } from "../support/clients/clients.js";
import { ENCRYPTED_ROOM, newDevice, reads, timelineOf } from "../support/clients/encrypted.js";
import { startFaultyProxy } from "../support/servers/faulty-proxy.js";
import { startOAuthSynapse, type OAuthSynapse } from "../support/servers/oauth.js";
import { storageContract } from "../support/storage/storage-contract.js";

const homeserver = inject("synapse");
const png = readFileSync(new URL("../../docs/images/showcase.png", import.meta.url));
const digestOf = (bytes: Uint8Array) => createHash("sha256").update(bytes).digest("base64");
const PICTURE = { width: png.readUInt32BE(16), height: png.readUInt32BE(20), digest: digestOf(png) };

let files: Built;
let oauthSynapse: OAuthSynapse;

// One file for both engines, so that they share these.
beforeAll(async () => {
  await Promise.all([
    buildModules(["engine-page.ts"]).then((built) => (files = built)),
    startOAuthSynapse().then((started) => (oauthSynapse = started)),
  ]);
  files.set("picture.png", png);
});

afterAll(() => oauthSynapse?.stop());

/** With the browser's own `fetch`, as in an app. */
const start = (page: Tab, isEncrypted = false) =>
  page.evaluate(
    (isEncrypted) =>
      tab.create({ fetch: undefined, ...(isEncrypted && { encryption: secure.crypto.encryption() }) }).start(),
    isEncrypted,
  );
/** `route` is where the session then finds the server. */
const signIn = (page: Tab, user: User, route = homeserver) =>
  page.evaluate(
    async (login, homeserver) => tab.client.signIn({ ...(await tab.sdk.loginWithPassword(login)), homeserver }),
    { homeserver, user: user.name, password: user.password },
    route,
  );
const send = (page: Tab, roomId: string, text: string) =>
  page.evaluate((roomId, text) => tab.client.room(roomId).sendText(text), roomId, text);
const sendPicture = (page: Tab, roomId: string, name: string) =>
  page.evaluate(
    async (roomId, name) => {
      const file = new File([await (await fetch("/picture.png")).blob()], name, { type: "image/png" });
      return tab.sdk.sendAttachment(tab.client.room(roomId), file);
    },
    roomId,
    name,
  );
const hasStatus = (page: Tab, status: string) =>
  expect.poll(() => page.evaluate(() => tab.client.sync$.get().status)).toBe(status);
const bodiesIn = (page: Tab, roomId: string) =>
  page.evaluate(async (roomId) => (await tab.messages(roomId)).map((item) => item.content.body), roomId);
const shows = (page: Tab, roomId: string, bodies: string[]) =>
  expect.poll(() => bodiesIn(page, roomId)).toEqual(bodies);
const showsPicture = async (page: Tab, roomId: string, name: string) =>
  expect(PICTURE).toMatchObject(await page.evaluate((roomId, name) => app.picture(roomId, name), roomId, name));
const errorsIn = (page: Tab) => page.evaluate(() => tab.errors.map(String));
const requestsOf = async (page: Tab, pattern: RegExp) =>
  (await page.evaluate(() => tab.requests)).filter((line) => pattern.test(line));

/** The other party's client, which runs here in Node. */
async function inRoom(client, roomId: string) {
  const [room, timeline] = [client.room(roomId), await timelineOf(client, roomId)];
  return {
    room,
    timeline,
    sendPicture: (name: string) => sendAttachment(room, new File([png], name, { type: "image/png" })),
    async hasPicture(name: string) {
      const item = messagesOf(timeline).find(({ content }) => content.body === name)!;
      const digest = digestOf(new Uint8Array(await (await downloadMedia(client, item)).arrayBuffer()));
      expect({ width: item.content.info.w, height: item.content.info.h, digest }).toEqual(PICTURE);
    },
  };
}

describe.each([
  ["Firefox", startFirefox],
  ["WebKit", startWebKit],
] as const)("in %s", (name, startEngine) => {
  const story = test.skipIf(!inject("engines")[name]);
  let engine: Engine;

  beforeAll(async () => void (engine = await startEngine()));
  afterAll(() => engine?.close());

  /** An origin of the test's own, so with nothing stored. An uncaught error in any of its tabs fails the test. */
  async function newSite(expectedUncaught: string[] = []) {
    const site = await serveModules(files, "engine-page.js");
    const tabs = new Set<Tab>();
    onTestFinished(async () => {
      try {
        expect((await [...tabs][0]!.evaluate(() => app.uncaught())).sort()).toEqual(expectedUncaught);
      } finally {
        for (const page of tabs) await page.close();
        site.stop();
      }
    });
    async function open(): Promise<Tab> {
      const page = await engine.openTab(site.url);
      tabs.add(page);
      return { ...page, close: () => (tabs.delete(page), page.close()) };
    }
    return { url: site.url, open };
  }

  story("the rig notices uncaught errors, also from before a reload", async () => {
    const page = await (await newSite(["Error: rejected", "Error: thrown"])).open();
    await page.evaluate(() => {
      const text = `Promise.reject(new Error("rejected")); throw new Error("thrown");`;
      document.head.append(Object.assign(document.createElement("script"), { text }));
    });
    await expect.poll(() => page.evaluate(() => app.uncaught())).toHaveLength(2);
    await page.reload();
  });

  story("IndexedDB, Web Locks and BroadcastChannel keep the storage contract", async () => {
    const page = await (await newSite()).open();
    for (const [rule, { expected }] of Object.entries(storageContract)) {
      const result = await page.evaluate((rule) => tab.storageContract[rule]!.run(tab.sdk.indexedDbStorage()), rule);
      expect(result, rule).toEqual(expected);
    }
  });

  story("a user signs in by password, chats, queues a picture offline, reloads, and catches up", async () => {
    let isDown = false;
    const proxy = await startFaultyProxy(homeserver, () => (isDown ? "drop-request" : undefined));
    onTestFinished(proxy.stop);
    const { ada, bob: user, roomId } = await sharedRoom(homeserver, { name: "Kitchen" });
    const bob = await inRoom(await liveClient(user.session), roomId);
    const page = await (await newSite()).open();
    await start(page);
    await signIn(page, ada, proxy.url);
    await bob.sendPicture("bob.png");
    await shows(page, roomId, ["bob.png"]);
    await showsPicture(page, roomId, "bob.png");
    await send(page, roomId, "nice");
    await reads(bob.timeline, ["bob.png", "nice"]);

    isDown = true;
    const key = await sendPicture(page, roomId, "ada.png");
    await send(page, roomId, "and mine");
    await page.reload();
    await start(page);
    await hasStatus(page, "offline");
    const chat = ["bob.png", "nice", "ada.png", "and mine"];
    expect(await bodiesIn(page, roomId)).toEqual(chat);
    expect(await page.evaluate(() => tab.client.rooms$.get().map(({ name }) => name))).toEqual(["Kitchen"]);
    await showsPicture(page, roomId, "ada.png");
    expect(await heardBy(user, roomId)).toEqual(["bob.png", "nice"]);

    await page.evaluate(
      (roomId, key) =>
        void tab.sdk
          .uploadProgress$(tab.client.room(roomId), key)
          .subscribe((sent) => sent && (document.title = `${sent}`)),
      roomId,
      key,
    );
    isDown = false;
    await reads(bob.timeline, chat);
    await bob.hasPicture("ada.png");
    expect(await page.evaluate(() => document.title)).toBe(`${png.length}`);
    await bob.room.sendText("welcome back");
    await shows(page, roomId, [...chat, "welcome back"]);
    expect(await errorsIn(page)).toEqual([]);
  });

  story("a user signs in by OAuth redirect, is still signed in after a reload, and signs out", async () => {
    const [ada, bob] = await Promise.all(
      ["ada", "bob"].map((user) => oauthSynapse.addUser(`${user}-${name.toLowerCase()}`)),
    );
    const roomId = await createRoomWith(bob, [ada]);
    const devices = async () => (await ada.api("GET", "/v3/devices")).devices;
    const site = await newSite();
    const page = await site.open();

    const grant = { homeserver: oauthSynapse.url, client: { name: "Engines", uri: "https://example.org/" } };
    const url = await page.evaluate(async (grant) => (await app.oauth.beginCodeGrant(grant)).url, {
      ...grant,
      redirectUri: `${site.url}back`,
    });
    // By a link, since WebKit's driver fails a script whose page leaves before it has answered.
    await page.evaluate(
      (href) => document.body.append(Object.assign(document.createElement("a"), { href, text: "Sign in" })),
      url,
    );
    await page.click("a");
    await page.type("[name=login]", ada.name);
    await page.type("[name=password]", "anything");
    await page.click("[value=login] ~ button");
    await page.click("[value=consent] ~ button");
    await expect.poll(() => page.evaluate(() => "app" in globalThis && location.pathname)).toBe("/back");
    await start(page);
    await page.evaluate(async () => tab.client.signIn(await app.oauth.completeCodeGrant(location.href)));
    await say(bob, roomId, "hello");
    await shows(page, roomId, ["hello"]);

    await page.reload();
    await start(page);
    await send(page, roomId, "back again");
    await expect.poll(() => heardBy(bob, roomId)).toEqual(["hello", "back again"]);

    expect(await devices()).toHaveLength(2);
    await page.evaluate(() => tab.client.signOut());
    expect(await devices()).toMatchObject([{ device_id: ada.session.deviceId }]);
    expect(await errorsIn(page)).toEqual([]);
  });

  story("of two tabs one syncs, and when it closes the other takes over and finishes its send", async () => {
    const { ada, bob, roomId } = await sharedRoom(homeserver);
    const site = await newSite();
    const [leader, follower] = [await site.open(), await site.open()];
    await leader.evaluate(() => tab.create().start());
    await signIn(leader, ada);
    await hasStatus(leader, "live");
    await follower.evaluate(() => tab.create().start());
    await say(bob, roomId, "to both");
    for (const page of [leader, follower]) await shows(page, roomId, ["to both"]);

    await leader.evaluate(() => void (tab.lose.requests = /\/send\//));
    await send(follower, roomId, "half sent");
    await expect.poll(() => requestsOf(leader, /\/send\//)).toHaveLength(1);
    const unfinished = await requestsOf(leader, /\/send\//);
    expect(await requestsOf(follower, /\/sync$|\/send\//)).toEqual([]);
    await leader.close();

    await expect.poll(() => heardBy(bob, roomId)).toEqual(["to both", "half sent"]);
    expect(await requestsOf(follower, /\/send\//)).toEqual(unfinished);
    await say(bob, roomId, "to the new leader");
    await shows(follower, roomId, ["to both", "half sent", "to the new leader"]);
    expect(await errorsIn(follower)).toEqual([]);
  });

  story("encrypted messages and pictures go both ways, and the keys outlast a reload and a takeover", async () => {
    const { ada, bob: user, roomId } = await sharedRoom(homeserver, ENCRYPTED_ROOM());
    const site = await newSite();
    const [device, first] = await Promise.all([newDevice(user), site.open()]);
    const bob = await inRoom(device, roomId);
    const said: string[] = [];
    async function exchange(page: Tab, word: string) {
      await send(page, roomId, word);
      await sendPicture(page, roomId, `${word}.png`);
      said.push(word, `${word}.png`);
      await reads(bob.timeline, said);
      await bob.hasPicture(`${word}.png`);
      await bob.room.sendText(`${word} back`);
      await bob.sendPicture(`${word} back.png`);
      said.push(`${word} back`, `${word} back.png`);
      await shows(page, roomId, said);
      await showsPicture(page, roomId, `${word} back.png`);
      expect(await errorsIn(page)).toEqual([]);
    }
    await start(first, true);
    await signIn(first, ada);
    await exchange(first, "first");

    await first.reload();
    // Bob goes on with the key that he has shared, and does not send it again.
    await bob.room.sendText("while away");
    said.push("while away");
    await start(first, true);
    await shows(first, roomId, said);

    const second = await site.open();
    await start(second, true);
    await exchange(second, "following");
    await first.close();
    await exchange(second, "leading");

    const events = await serverEvents(user, roomId);
    expect(events.slice(-said.length).map(({ type }) => type)).toEqual(said.map(() => "m.room.encrypted"));
    expect(await second.evaluate(() => secure.keyDatabases())).not.toEqual([]);
    await second.evaluate(() => tab.client.signOut());
    expect(await second.evaluate(() => secure.keyDatabases())).toEqual([]);
  });
});
