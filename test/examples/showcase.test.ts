import { randomBytes } from "node:crypto";
import { readFile } from "node:fs/promises";
import type { Page } from "playwright-core";
import { expect, inject, test } from "vitest";
import { picture } from "../../scripts/start/demo-actor.js";
import { createEngineRoom } from "../../scripts/start/demo-engine-room.js";
import { makeUnreachable } from "../support/browser/browser.js";
import { createRoomWith, heardBy } from "../support/bare-api/conversation.js";
import { messages, openRoom, signIn, write } from "../support/browser/example.js";
import { serverEvents } from "../support/bare-api/rooms.js";
import { deferred } from "../support/clients/deferred.js";
import {
  act,
  button,
  choose,
  expectNoFinding,
  kitchen,
  message,
  namedUser,
  placeOf,
  serveShowcase,
  submit,
  synced,
} from "../support/browser/showcase.js";

const open = serveShowcase();
const composer = (page: Page) => page.getByRole("textbox", { name: "Message" });
const inView = (page: Page, words: string | RegExp) => expect.poll(() => placeOf(message(page, words))).toBeDefined();
const focused = (page: Page) =>
  page.evaluate(() => document.activeElement?.ariaLabel ?? document.activeElement?.textContent);
const numbered = (prefix: string, count: number) =>
  Array.from({ length: count }, (_, index) => `${prefix} ${index + 1}.`);

/** Whether a draft with this text has reached the disk. */
const isStored = (page: Page, text: string) =>
  page.evaluate(async (wanted) => {
    const result = <T>(request: IDBRequest<T>) =>
      new Promise<T>((done) => (request.onsuccess = () => done(request.result)));
    for (const { name } of await indexedDB.databases()) {
      const database = await result(indexedDB.open(name!));
      const table =
        database.objectStoreNames.contains("encryption") &&
        database.transaction("encryption").objectStore("encryption");
      const records = table ? await result(table.getAll()) : [];
      database.close();
      if (JSON.stringify(records).includes(wanted)) return true;
    }
    return false;
  }, text);

async function press(page: Page, ...keys: string[]) {
  for (const key of keys) await page.keyboard.press(key);
}

async function sayAll(speaker: { say: (body: string) => Promise<string> }, bodies: string[]) {
  for (const body of bodies) await speaker.say(body);
}

test("a message is replied to, mentioned in, edited, reacted to and deleted", async () => {
  const { page, roomId, bob, asBob, enter } = await kitchen(open);
  const lunch = await asBob.say("lunch <b>at</b> one?");
  await asBob.react(lunch, "👍");
  await enter();
  const lastContent = async () => (await serverEvents(bob, roomId)).at(-1).content;
  await page.getByText("Ada accepted the invite").waitFor();
  await page.getByText("Today").waitFor();

  await act(message(page, "lunch <b>at</b>"), "Reply");
  await page.keyboard.type("<yes> @bo");
  await page.getByRole("option", { name: "Bob" }).click();
  await press(page, "Enter");
  await expect.poll(lastContent).toMatchObject({
    body: "<yes> Bob",
    formatted_body: `&lt;yes&gt; <a href="https://matrix.to/#/${bob.userId}">Bob</a>`,
    "m.mentions": { user_ids: [bob.userId] },
    "m.relates_to": { "m.in_reply_to": { event_id: lunch } },
  });
  await button(message(page, "<yes>"), /In reply to Bob lunch/).waitFor();

  await composer(page).fill("a draft");
  await act(message(page, "<yes>"), "Edit");
  expect(await composer(page).inputValue()).toBe(`<yes> ${bob.userId}`);
  await write(page, "make it two");
  expect(await composer(page).inputValue()).toBe("a draft");
  await button(message(page, "make it two"), "(edited)").click();
  await expect
    .poll(() => page.getByRole("dialog").locator(".text").allTextContents())
    .toEqual(["<yes> Bob", "make it two"]);
  await press(page, "Escape");

  await button(page, "👍 1").click();
  await button(page, "👍 2").hover();
  await expect.poll(() => page.getByRole("tooltip").textContent()).toBe("Bob and Ada");
  await act(message(page, "lunch"), "Who reacted");
  await expect.poll(() => page.getByRole("dialog").textContent()).toContain("👍 Bob and Ada");
  await button(page, "Close").click();
  await button(page, "👍 2").click();
  await button(page, "👍 1").waitFor();

  await act(message(page, "make it two"), "Delete");
  await page.getByLabel("Reason").fill("changed my mind");
  await button(page, "Delete for everyone").click();
  await expect.poll(() => messages(page)).toEqual(["lunch <b>at</b> one?", "Message deleted"]);
  await expect.poll(lastContent).toMatchObject({ reason: "changed my mind" });
});

test("Markdown is written, edited and forwarded, and a reload keeps a draft with what it replies to or edits", async () => {
  const { page, roomId, ada, bob, asBob, enter } = await kitchen(open);
  const question = await asBob.say("who did it?");
  const shed = await createRoomWith(ada, [], { name: "Shed" });
  await enter();
  const lastIn = (id: string) => async () => (await serverEvents(ada, id)).at(-1).content;
  const reloadWith = async (text: string, intent: string) => {
    await composer(page).fill(text);
    await expect.poll(() => isStored(page, text)).toBe(true);
    await page.reload();
    await page.locator(".intent", { hasText: intent }).waitFor();
    expect(await composer(page).inputValue()).toBe(text);
  };

  await act(message(page, "who did it?"), "Reply");
  await reloadWith("/me *suspects* ||plot|the butler||", "Replying to Bob who did it?");
  await composer(page).press("Enter");
  await expect.poll(lastIn(roomId)).toMatchObject({
    msgtype: "m.emote",
    body: "*suspects* [Spoiler for plot]",
    "m.relates_to": { "m.in_reply_to": { event_id: question } },
  });
  await page.locator("[data-send-state=confirmed]", { hasText: "suspects" }).waitFor();
  expect(await page.locator("body").textContent()).not.toContain("butler");
  await button(page, "Show spoiler: plot").press("Enter");
  expect(await focused(page)).toBe("the butler");

  await composer(page).press("ArrowUp");
  expect(await composer(page).inputValue()).toBe("/me *suspects* ||plot|the butler||");
  await reloadWith("/notice **nobody** did", "Editing *suspects*");
  await composer(page).press("Enter");
  const notice = { msgtype: "m.notice", formatted_body: "<strong>nobody</strong> did" };
  await expect.poll(lastIn(roomId)).toMatchObject({
    "m.new_content": { ...notice, "m.mentions": { user_ids: [bob.userId] } },
  });

  await page.setViewportSize({ width: 375, height: 700 });
  await act(message(page, "nobody did"), "Forward");
  await page.getByRole("dialog").getByLabel("To").selectOption("Shed");
  await expectNoFinding(page);
  await submit(page, "Forward");
  await expect
    .poll(lastIn(shed))
    .toEqual({ ...notice, body: "**nobody** did", format: "org.matrix.custom.html", "m.mentions": {} });

  const [chooser] = await Promise.all([page.waitForEvent("filechooser"), choose(page, "Attach", "Files")]);
  await chooser.setFiles({ name: "clue.txt", mimeType: "text/plain", buffer: Buffer.from("a glove") });
  await write(page, "a `clue`");
  await expect.poll(lastIn(roomId)).toMatchObject({ filename: "clue.txt", formatted_body: "a <code>clue</code>" });
});

test("a draft outlasts an edit, stays with its room or thread, and is the same in two tabs", async () => {
  const { page, roomId, ada, bob, asAda, asBob, enter } = await kitchen(open);
  await asBob.say("lunch?");
  await asAda.say("a tpyo");
  await createRoomWith(ada, [], { name: "Shed" });
  await enter();
  const shows = (tab: Page, text: string, intent: string[] = []) =>
    expect
      .poll(async () => [await composer(tab).inputValue(), await tab.locator(".intent strong").allTextContents()])
      .toEqual([text, intent]);
  const visit = async (name: string) => {
    await page.getByRole("link", { name }).click();
    await page.getByRole("heading", { name }).waitFor();
  };

  await act(message(page, "lunch?"), "Reply");
  await composer(page).fill("soup");
  await act(message(page, "a tpyo"), "Edit");
  await composer(page).press("Escape");
  await shows(page, "soup", ["Replying to Bob"]);
  await act(message(page, "a tpyo"), "Edit");
  await visit("Shed");
  await shows(page, "");
  await visit("Kitchen");
  await shows(page, "soup", ["Replying to Bob"]);

  const other = await page.context().newPage();
  await other.goto(page.url());
  await composer(other).waitFor();
  await shows(other, "soup", ["Replying to Bob"]);
  await composer(other).press("Escape");
  await composer(other).fill("leek");
  await composer(other).pressSequentially(" soup for two (@b");
  await other.getByRole("option", { name: "Bob" }).click();
  await shows(page, `leek soup for two (${bob.userId} `);
  await composer(other).press("Enter");
  await shows(page, "");
  await other.close();
  await expect.poll(() => heardBy(bob, roomId)).toEqual(["lunch?", "a tpyo", "leek soup for two (Bob"]);

  const inThread = page.getByRole("textbox", { name: "Reply in thread" });
  await act(message(page, "lunch?"), "Start or open thread");
  await inThread.fill("or stew");
  await expect.poll(() => isStored(page, "or stew")).toBe(true);
  await page.reload();
  await expect.poll(() => inThread.inputValue()).toBe("or stew");
  await shows(page, "");
});

test("an edit of a poll keeps its limit, and takes no blank answer", async () => {
  const { page, roomId, ada, enter } = await kitchen(open);
  const [start, text] = ["org.matrix.msc3381.poll.start", "org.matrix.msc1767.text"];
  const answers = ["a", "b", "c"].map((id) => ({ id, [text]: id }));
  const poll = { question: { [text]: "Which?" }, max_selections: 2, answers };
  await ada.api("PUT", `/v3/rooms/${roomId}/send/${start}/poll`, { [start]: poll });
  await enter();
  await button(page, "Edit poll").click();
  await submit(page, "Save", { "Answer 1": " " });
  expect(await page.locator("input:invalid").getAttribute("name")).toBe("answer0");
  await submit(page, "Save", { "Answer 1": "a", Question: "Which two?" });
  await expect
    .poll(async () => (await serverEvents(ada, roomId)).at(-1).content["m.new_content"]?.[start])
    .toMatchObject({ ...poll, question: { [text]: "Which two?" } });
});

test("paging keeps the reader's place, a quote is jumped to, and paging forward leads back", async () => {
  const { page, asBob, enter } = await kitchen(open);
  const first = await asBob.say("the first word");
  await sayAll(asBob, numbered("line", 90));
  await asBob.reply(first, "as I said");
  const gate = deferred<void>();
  await page.route(/\/messages\?/, (route) => gate.promise.then(() => route.fallback()));
  await enter();
  await inView(page, "as I said");
  const log = page.getByRole("log");
  const size = async () => Number(await log.getByRole("listitem").first().getAttribute("aria-setsize"));

  await log.press("Home");
  await inView(page, "line 72.");
  const [place, before] = [await placeOf(message(page, "line 76.")), await size()];
  gate.resolve();
  await expect.poll(size).toBeGreaterThan(before);
  await expect.poll(() => placeOf(message(page, "line 76."))).toBe(place);
  const grown = await size();
  await asBob.say("meanwhile");
  await expect.poll(size).toBeGreaterThan(grown);
  expect(await placeOf(message(page, "line 76."))).toBe(place);
  expect(await log.getByRole("listitem").count()).toBeLessThan(await size());

  await button(page, "Jump to latest").click();
  await inView(page, "meanwhile");
  await button(page, /In reply to Bob the first word/).click();
  await inView(page, "the first word");
  expect(await message(page, "the first word").getAttribute("data-target")).toBe("true");
  await expect.poll(async () => (await log.press("End"), placeOf(message(page, "meanwhile")))).toBeDefined();
  await button(page, "Jump to latest").waitFor({ state: "hidden" });
  await asBob.say("and now");
  await inView(page, "and now");
});

test("what was missed offline leaves a gap, which fills when the reader comes to it", async () => {
  const { page, asAda, asBob, enter } = await kitchen(open);
  await asAda.read(await asBob.say("before"));
  await enter();
  await page.getByText("This is the beginning of the room.").waitFor();
  const reconnect = await makeUnreachable(page, inject("synapse"));
  await page.reload();
  await page.getByText(/^Offline/).waitFor();
  await sayAll(asBob, numbered("missed", 25));
  const gate = deferred<void>();
  await reconnect();
  await page.route(/\/messages\?/, (route) => gate.promise.then(() => route.fallback()));

  await inView(page, "missed 25.");
  await button(page, "Load missing messages").waitFor({ state: "attached" });
  gate.resolve();
  await button(page, "Load missing messages").waitFor({ state: "detached" });
  await inView(page, "missed 25.");
  await button(page, "Jump to first unread").click();
  await inView(page, "missed 1.");
  expect(await messages(page)).toEqual(expect.arrayContaining(["before", ...numbered("missed", 8)]));
});

test("the first unread message is jumped to, even if it is further back than the first sync", async () => {
  const { page, asAda, asBob, enter } = await kitchen(open);
  await asAda.read(await asBob.say("before"));
  await sayAll(asBob, numbered("missed", 25));
  // Paging never answers, so the marker's event can only come from its context.
  await page.route(/\/messages\?/, () => {});
  await page.setViewportSize({ width: 1000, height: 400 });
  await enter();
  await inView(page, "missed 25.");

  await button(page, "Jump to first unread").click();
  await inView(page, "missed 1.");
  await expect.poll(() => page.getByRole("log").textContent()).toMatch(/before.*New messages.*missed 1\./);
});

test("the read marker, receipts, typing, threads and the unread mark", async () => {
  const { page, roomId, bob, asAda, asBob, enter } = await kitchen(open);
  const root = await asBob.say("what shall we cook?");
  await asAda.read(root);
  await asBob.inThread(root, "soup?");
  const news = await asBob.say("the shop is shut");
  await enter();
  const bobSees = async () =>
    JSON.stringify(
      (
        await bob.api<{ rooms: { join: Record<string, { ephemeral: object }> } }>(
          "GET",
          `/v3/sync?filter=${encodeURIComponent('{"room":{"timeline":{"limit":1}}}')}`,
        )
      ).rooms.join[roomId]!.ephemeral,
    );
  await expect.poll(bobSees).toContain(news);

  await asBob.read(news);
  await message(page, "the shop").getByRole("img", { name: "Read by Bob" }).waitFor();
  expect(await page.getByRole("log").textContent()).toMatch(/what shall we cook.*New messages.*the shop/);
  await asBob.type(true);
  await page.getByText("Bob is typing…").waitFor();
  await composer(page).fill("hm");
  await expect.poll(bobSees).toMatch(/"user_ids":\[[^\]]*@ada/);

  await button(page, "Threads, some unread").click();
  await page
    .getByRole("region", { name: "Threads" })
    .getByRole("link", { name: /1 reply.*soup/ })
    .click();
  await page.getByRole("textbox", { name: "Reply in thread" }).fill("leek soup");
  await press(page, "Enter");
  await expect
    .poll(() => page.getByRole("log", { name: "Replies" }).locator(".words").allTextContents())
    .toEqual(["what shall we cook?", "soup?", "leek soup"]);
  await page.getByRole("link", { name: /2 replies.*leek soup/ }).waitFor();
  await button(page, "Threads").waitFor();

  await button(page, "Room options").click();
  await button(page, "Mark as unread").click();
  const row = page.getByRole("link", { name: "Kitchen" });
  await expect.poll(() => row.textContent()).toContain("Marked unread");
  await row.click();
  await expect.poll(() => row.textContent()).not.toContain("unread");
  expect(await composer(page).inputValue()).toBe("hm");
});

test("a refused message or edit says why, and can be retried or discarded", async () => {
  const { page, roomId, bob, asBob, enter } = await kitchen(open);
  await enter();
  const levels = await bob.api("GET", `/v3/rooms/${roomId}/state/m.room.power_levels`);
  const allow = (isAllowed: boolean) =>
    asBob.setState("m.room.power_levels", {
      ...levels,
      events_default: isAllowed ? 0 : 50,
    });
  await allow(false);

  await write(page, "never mind");
  await button(message(page, "never mind"), "Discard").click();
  await write(page, "hello");
  await expect.poll(() => message(page, "hello").getByRole("alert").textContent()).toMatch(/Not sent.*permission/);
  await allow(true);
  await button(page, "Retry").click();
  await expect.poll(() => heardBy(bob, roomId)).toEqual(["hello"]);

  await allow(false);
  await composer(page).press("ArrowUp");
  await write(page, "goodbye");
  await page.getByText("Your edit “goodbye” was not sent.").waitFor();
  await button(page, "Discard").click();
  await expect.poll(() => messages(page)).toEqual(["hello"]);
});

test("an attachment shows a preview and its progress over HTTP/1.1, and can be cancelled", async () => {
  const { page, roomId, bob, enter } = await kitchen(open);
  await enter();
  const cdp = await page.context().newCDPSession(page);
  const protocols = new Set<string | undefined>();
  cdp.on("Network.responseReceived", ({ type, response }) => type === "XHR" && protocols.add(response.protocol));
  await cdp.send("Network.enable");
  const throttle = (uploadThroughput: number) =>
    cdp.send("Network.emulateNetworkConditions", {
      offline: false,
      latency: 0,
      downloadThroughput: -1,
      uploadThroughput,
    });
  // A decoder ignores what follows a PNG's end.
  const buffer = Buffer.concat([Buffer.from(await (await picture("moth")).arrayBuffer()), randomBytes(1_000_000)]);
  const attach = (name: string, mimeType: string) =>
    page.locator("input[type=file]").setInputFiles({ name, mimeType, buffer });
  const progress = () =>
    page.getByRole("progressbar", { name: "Uploading" }).evaluate((bar: HTMLProgressElement) => bar.position);
  await throttle(50_000);

  await attach("mistake.bin", "application/octet-stream");
  await button(page, "Send").click();
  await expect.poll(progress).toBeGreaterThan(0);
  await button(page, "Cancel").click();
  await message(page, "mistake.bin").waitFor({ state: "detached" });

  await attach("moth.png", "image/png");
  await write(page, "look at this");
  await expect
    .poll(() => page.getByAltText("moth.png").evaluate((image: HTMLImageElement) => image.naturalWidth))
    .toBe(640);
  await expect.poll(progress).toBeGreaterThan(0);
  const early = await progress();
  await expect.poll(progress).toBeGreaterThan(early);
  expect(await progress()).toBeLessThan(1);
  await throttle(-1);
  await expect.poll(() => heardBy(bob, roomId)).toEqual(["look at this"]);
  expect(protocols).toEqual(new Set(["http/1.1"]));

  await attach("notes.bin", "application/octet-stream");
  await button(page, "Send").click();
  await page.locator("[data-send-state=confirmed]", { hasText: "notes.bin" }).waitFor();
  const [download] = await Promise.all([page.waitForEvent("download"), button(page, "Download notes.bin").click()]);
  expect(buffer.equals(await readFile(await download.path()))).toBe(true);
});

test("the keyboard alone opens a room, reacts, replies, deletes and leaves a thread", async () => {
  const { page, roomId, ada, bob, asBob } = await kitchen(open);
  await sayAll(asBob, ["one", "two"]);
  await createRoomWith(ada, [], { name: "Shed" });
  await signIn(page, ada);
  await synced(page);
  await page.getByRole("link", { name: "Kitchen" }).waitFor();
  const tabTo = (name: RegExp) =>
    expect.poll(async () => (await press(page, "Tab"), focused(page)), { interval: 1 }).toMatch(name);

  await tabTo(/^Shed/);
  await press(page, "ArrowDown", "Enter");
  await inView(page, "two");
  expect(await focused(page)).toBe("Message");

  await press(page, "Shift+Tab", "End", "ArrowUp");
  expect(await focused(page)).toMatch(/one$/);
  await press(page, "Tab", "Enter");
  await button(page, "👍").waitFor();
  await press(page, "Tab", "Enter");
  await button(message(page, "one"), "👍 1").waitFor();
  expect(await focused(page)).toBe("React");

  await press(page, "Tab", "Tab", "Enter");
  await expect.poll(() => focused(page)).toBe("Reply in thread");
  await press(page, "Escape");
  await expect.poll(() => focused(page)).toBe("Start or open thread");

  await press(page, "Shift+Tab", "Enter");
  await page.keyboard.type("to @b");
  await page.getByRole("option").waitFor();
  await press(page, "Enter", "Shift+Enter", "x", "Enter");
  await expect.poll(() => heardBy(bob, roomId)).toEqual(["one", "two", "to Bob \nx"]);
  await inView(page, "to Bob");

  await press(page, "Shift+Tab", "End");
  await tabTo(/^Delete$/);
  await press(page, "Enter");
  await page.getByRole("dialog").waitFor();
  await press(page, "Escape");
  await expect.poll(() => focused(page)).toBe("Delete");
  await press(page, "Enter");
  await tabTo(/^Delete for everyone$/);
  await press(page, "Enter");
  await inView(page, "Message deleted");
});

test("markup that Matrix does not allow is dropped, and a link leaves the chat open", async () => {
  const { page, asBob, enter } = await kitchen(open);
  await asBob.sayHtml(
    "menu",
    '<a href="https://example.org/menu" onclick="close()">menu</a><script>close()</script><img src="/a.png">',
  );
  await enter();
  expect(await message(page, "menu").locator(".text").innerHTML()).toBe(
    '<a href="https://example.org/menu" rel="noreferrer" target="_blank">menu</a>',
  );
});

test("a long room list renders only what is in view", async () => {
  const { page, ada, enter } = await kitchen(open);
  await page.setViewportSize({ width: 1000, height: 300 });
  await enter();
  for (const name of numbered("Room", 14)) await createRoomWith(ada, [], { name });
  const list = page.getByRole("navigation", { name: "Rooms" });
  await expect.poll(() => list.getByRole("listitem").first().getAttribute("aria-setsize")).toBe("15");
  expect(await list.getByRole("link").count()).toBeLessThan(15);

  await list.getByRole("link").first().press("End");
  expect(await focused(page)).toMatch(/^Kitchen/);
});

test("images and spoilers show in formatted text, and axe finds nothing serious in light, dark or at phone width", async () => {
  const [ada, grace, alan, page] = await Promise.all([namedUser("Ada"), namedUser("Grace"), namedUser("Alan"), open()]);
  await createEngineRoom({ ada, grace, alan });
  await createRoomWith(alan, [], { name: "Book club", invite: [ada.userId] });
  await page.setViewportSize({ width: 1280, height: 1100 });
  await page.getByLabel("Password").waitFor();
  await expectNoFinding(page);
  await signIn(page, ada);
  await synced(page);
  await openRoom(page, "Engine room");

  await expect.poll(() => page.getByAltText("cog").getAttribute("src")).toMatch(/^blob:/);
  await page.getByRole("link", { name: "3 replies" }).click();
  await message(page, "My program has none").waitFor();
  await composer(page).fill("@");
  await page.getByRole("listbox").waitFor();
  await message(page, "Bernoulli").hover();
  await expectNoFinding(page);

  const checklist = message(page, "Before a run");
  expect(await checklist.textContent()).not.toContain("−1/30");
  await button(page, "Show spoiler: result").click();
  expect(await checklist.textContent()).toContain("The answer will be −1/30.");

  await button(page, "Close panel").click();
  await page.setViewportSize({ width: 375, height: 700 });
  await inView(page, "whether it will halt");
  await expectNoFinding(page);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(375);
  await button(page, "View moth.png").click();
  await page.getByRole("link", { name: "Download" }).waitFor();
  await expectNoFinding(page);
});
