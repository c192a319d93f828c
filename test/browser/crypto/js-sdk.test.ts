import {
  downloadMedia,
  editPoll,
  endPoll,
  poll$,
  sendAttachment,
  sendLocation,
  sendPoll,
  vote,
  type Client,
} from "matrix-stores";
import {
  acceptVerification,
  confirmVerification,
  identity$,
  recover,
  restoreBackup,
  setUpRecovery,
  startEmojiVerification,
  verifyOwnDevice,
  verifyUser,
} from "matrix-stores/crypto";
import type { Browser, Page } from "playwright-core";
import { afterAll, beforeAll, expect, inject, test } from "vitest";
import { launchBrowser, openPage } from "../../support/browser/browser.js";
import { collect, eventsOf, messagesOf, until, watch } from "../../support/clients/clients.js";
import { ENCRYPTED_ROOM, newDevice, nextStep, reaches, reads, timelineOf } from "../../support/clients/encrypted.js";
import { buildModules, serveModules } from "../../support/browser/modules.js";
import { serverEvents, sharedRoom } from "../../support/bare-api/rooms.js";
import type { TabSite } from "../../support/browser/tabs.js";
import type { User } from "../../support/bare-api/users.js";

// matrix-js-sdk needs a newer Node than we do, so it runs in Chromium. Our side runs here.

let browser: Browser;
let site: TabSite;

beforeAll(async () => {
  const serving = buildModules(["js-sdk-page.ts"]).then((files) => serveModules(files, "js-sdk-page.js"));
  [browser, site] = await Promise.all([launchBrowser(), serving]);
});

afterAll(() => Promise.all([browser?.close(), site?.stop()]));

const call = (page: Page, name: keyof typeof peer, ...given: unknown[]) =>
  page.evaluate(([name, given]) => peer[name](...given), [name, given]);
const eventually = (...step: Parameters<typeof call>) => expect.poll(() => call(...step));
const text = (body: string) => ({ msgtype: "m.text", body });
const backedUp = (user: User, count: number) =>
  // matrix-js-sdk waits up to ten seconds before it uploads.
  expect.poll(() => user.api("GET", "/v3/room_keys/version"), { timeout: 40_000 }).toMatchObject({ count });

async function theirDevice(user: User) {
  const page = await openPage(browser, site.url);
  await call(page, "start", user.session);
  return page;
}

/** Ada uses this library, and Bob matrix-js-sdk. Each has said one thing. */
async function conversation() {
  const { ada, bob, roomId } = await sharedRoom(inject("synapse"), ENCRYPTED_ROOM());
  const [ours, theirs] = await Promise.all([newDevice(ada), theirDevice(bob)]);
  const errors = collect(ours.errors$);
  await call(theirs, "createIdentity");
  const [room, timeline] = [ours.room(roomId), await timelineOf(ours, roomId)];
  const key = await room.sendText("secret of ours");
  await eventually(theirs, "readings", roomId).toEqual(["secret of ours"]);
  const eventId = await call(theirs, "send", roomId, text("secret of theirs"));
  const said = ["secret of ours", "secret of theirs"];
  await reads(timeline, said);
  return { ada, bob, roomId, ours, theirs, room, timeline, errors, key, eventId, said };
}

async function theyAnswer(theirs: Page, id: string) {
  await eventually(theirs, "verificationId").toBe(id);
  await call(theirs, "accept");
  return id;
}

async function weAnswer(ours: Client, id: string) {
  await reaches(ours, id, "incoming");
  await acceptVerification(ours, id);
  return id;
}

/** Either side can start the emoji, whichever asked. */
async function byEmoji(starter: "we" | "they", ours: Client, theirs: Page, id: string) {
  await Promise.all([reaches(ours, id, "ready"), eventually(theirs, "isReady").toBe(true)]);
  if (starter === "they") await call(theirs, "startEmoji");
  else {
    await startEmojiVerification(ours, id);
    await eventually(theirs, "hasVerifier").toBe(true);
    await call(theirs, "joinEmoji");
  }
  const { emoji } = await reaches(ours, id, "compare");
  await eventually(theirs, "emoji").toEqual(emoji.map(({ symbol }) => symbol));
  await Promise.all([confirmVerification(ours, id), call(theirs, "confirm")]);
  await reaches(ours, id, "done");
}

test("text, edits, an attachment and polls go both ways", async () => {
  const { ada, roomId, ours, theirs, room, timeline, errors, key, eventId } = await conversation();
  await room.edit(key, "our secret edit");
  const thumbnail = new Blob(["our secret thumbnail"], { type: "image/png" });
  await sendAttachment(room, new File(["our secret file"], "ours.txt"), { thumbnail });
  await eventually(theirs, "readings", roomId).toEqual(["our secret edit", "secret of theirs", "ours.txt"]);
  expect(await call(theirs, "readFile", roomId, "ours.txt")).toBe("our secret file");
  expect(await call(theirs, "readFile", roomId, "ours.txt", true)).toBe("our secret thumbnail");

  await call(theirs, "send", roomId, {
    ...text("* their secret edit"),
    "m.new_content": text("their secret edit"),
    "m.relates_to": { rel_type: "m.replace", event_id: eventId },
  });
  await call(theirs, "sendFile", roomId, "theirs.txt", "their secret file");
  await reads(timeline, ["our secret edit", "their secret edit", "ours.txt", "theirs.txt"]);
  const [, edited, , file] = messagesOf(timeline);
  expect(edited).toMatchObject({ edited: true, trust: "cross-signed" });
  expect(await (await downloadMedia(ours, file)).text()).toBe("their secret file");

  const ourKey = await sendPoll(room, { question: "secret lunch?", answers: ["soup", "pie"], maxSelections: 2 });
  const theirId = await call(theirs, "sendPoll", roomId, "secret tea?", ["green", "black"]);
  const [lunch, tea] = await Promise.all([watch(poll$(room, ourKey)), watch(poll$(room, theirId))]);
  await until(tea, Boolean);
  await expect.poll(() => eventsOf(timeline).find(({ key }) => key === ourKey).eventId).toBeDefined();
  const ourId = eventsOf(timeline).find(({ key }) => key === ourKey).eventId;
  const bothShow = async (poll, id, answers: Record<string, number>, more = {}) => {
    const expected = { answers: Object.entries(answers).map(([text, votes]) => ({ text, votes })), ...more };
    await expect.poll(() => poll.get()).toMatchObject(expected);
    await eventually(theirs, "poll", roomId, id).toMatchObject(expected);
  };
  const idsIn = (poll) => poll.get().answers.map(({ id }) => id);
  await bothShow(lunch, ourId, { soup: 0, pie: 0 }, { question: "secret lunch?", maxSelections: 2, disclosed: true });
  await vote(room, ourKey, idsIn(lunch));
  await call(theirs, "vote", roomId, ourId, "soup");
  await call(theirs, "vote", roomId, ourId, "pie");
  await bothShow(lunch, ourId, { soup: 1, pie: 2 }, { ended: false });
  await editPoll(room, ourKey, { question: "secret dinner?", answers: ["pie", "soup", "figs"] });
  await endPoll(room, ourKey);
  await bothShow(lunch, ourId, { pie: 2, soup: 1, figs: 0 }, { question: "secret dinner?", ended: true });

  await vote(room, theirId, idsIn(tea).slice(1));
  await call(theirs, "vote", roomId, theirId, "green");
  await bothShow(tea, theirId, { green: 1, black: 1 }, { question: "secret tea?", maxSelections: 1 });
  await call(theirs, "endPoll", roomId, theirId);
  await call(theirs, "vote", roomId, theirId, "black");
  await call(theirs, "send", roomId, text("too late"));
  await expect.poll(() => messagesOf(timeline).at(-1).content.body).toBe("too late");
  await bothShow(tea, theirId, { green: 1, black: 1 }, { ended: true });

  await sendLocation(room, { latitude: 51.5, longitude: -0.12 }, { description: "our secret place" });
  await eventually(theirs, "location", roomId).toMatchObject({
    "org.matrix.msc3488.location": { uri: "geo:51.5,-0.12", description: "our secret place" },
    "org.matrix.msc3488.asset": { type: "m.pin" },
  });
  expect(JSON.stringify(await serverEvents(ada, roomId))).not.toMatch(/secret|\.txt/);
  expect(errors).toEqual([]);
});

test.each(["we", "they"])("two users verify by emoji when %s ask, and the other side starts", async (asker) => {
  const { ada, bob, roomId, ours, theirs, room, errors } = await conversation();
  if (asker === "we") await byEmoji("they", ours, theirs, await theyAnswer(theirs, await verifyUser(room, bob.userId)));
  else await byEmoji("we", ours, theirs, await weAnswer(ours, await call(theirs, "askUser", ada.userId, roomId)));
  await eventually(theirs, "trustsUser", ada.userId).toBe(true);
  const identity = await watch(identity$(ours, bob.userId));
  await expect.poll(() => identity.get()).toBe("verified");
  expect(errors).toEqual([]);
});

test("they open our secret storage, by key or passphrase, and restore our backup", async () => {
  const { ada, roomId, ours, said } = await conversation();
  const key = await setUpRecovery(ours, { passphrase: "correct horse ☃" });
  await backedUp(ada, 2);
  await ours.signOut();
  const theirs = await theirDevice(ada);
  expect(await call(theirs, "checkKey", { passphrase: "correct horse ☃" })).toBe(true);
  expect(await call(theirs, "checkKey", { key })).toBe(true);
  expect(await call(theirs, "recover")).toEqual({ trusted: true, matchesDecryptionKey: true, total: 2, imported: 2 });
  await eventually(theirs, "readings", roomId).toEqual(said);
  await eventually(theirs, "trustsDevice").toBe(true);
});

test("we open their secret storage, by key or passphrase, and restore their backup", async () => {
  const { bob, roomId, theirs, said } = await conversation();
  const key = await call(theirs, "setUpRecovery", "correct horse ☃");
  await backedUp(bob, 2);
  for (const input of [key, "correct horse ☃"]) {
    const ours = await newDevice(bob);
    await recover(ours, input);
    expect((await nextStep(ours, "nothing")).get()).toMatchObject({ isVerified: true, backup: "on" });
    await reads(await timelineOf(ours, roomId), said);
    expect(await restoreBackup(ours)).toBe(2);
    await eventually(theirs, "trustsDevice", ours.session$.get().deviceId).toBe(true);
  }
});

test("their device verifies a new one of ours by emoji, and gives it the secrets", async () => {
  const { bob } = await sharedRoom(inject("synapse"));
  const theirs = await theirDevice(bob);
  await call(theirs, "createIdentity");
  await call(theirs, "setUpRecovery");
  const ours = await newDevice(bob);
  // matrix-js-sdk drops a request from a device that it has not heard of yet.
  await eventually(theirs, "trustsDevice", ours.session$.get().deviceId).toBe(false);
  await byEmoji("we", ours, theirs, await theyAnswer(theirs, await verifyOwnDevice(ours)));
  expect((await nextStep(ours, "nothing")).get()).toMatchObject({ isVerified: true, backup: "on" });
});

test("our device verifies a new one of theirs by emoji, and gives it the secrets", async () => {
  const { ada } = await sharedRoom(inject("synapse"));
  const ours = await newDevice(ada);
  await setUpRecovery(ours);
  const theirs = await theirDevice(ada);
  await eventually(theirs, "knows", ada.userId).toBe(true);
  await byEmoji("they", ours, theirs, await weAnswer(ours, await call(theirs, "askOwnDevices")));
  await eventually(theirs, "trustsDevice").toBe(true);
  await eventually(theirs, "hasSecrets").toBe(true);
});
