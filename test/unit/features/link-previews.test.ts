import { inspect } from "node:util";
import { linkPreview$, linksToPreview, loaded, loadState$ } from "matrix-stores";
import { failure, hang, offline, state } from "matrix-stores/testing";
import { afterEach, expect, test, vi } from "vitest";
import { ada, collect, founding, joined, joinedRoom, session, until, watch } from "../../support/clients/clients.js";

const PREVIEW = /\/preview_url/;
const PAGE = "https://example.org/private-page";
const READY = { status: "ready", preview: { title: "A page" } };

afterEach(() => void vi.useRealTimers());

async function previewingRoom(answer = () => ({ "og:title": "A page" })) {
  const scene = await joinedRoom();
  scene.script.on(PREVIEW, answer);
  const previewOf = (url = PAGE, options = {}) => loaded(linkPreview$(scene.room, url, options));
  // With this option the store is another one, so only the cache can spare its request.
  const cached = (url = PAGE) => previewOf(url, { evenIfEncrypted: true });
  return { ...scene, previewOf, cached, asked: () => scene.script.asked(PREVIEW) };
}

test("watchers share one request, without the fragment, and a row that comes back makes none for an hour", async () => {
  const { room, previewOf, cached, asked } = await previewingRoom();
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "Date"] });
  expect(await Promise.all([previewOf(`${PAGE}#key`), previewOf(), cached()])).toEqual([READY, READY, READY]);
  await vi.advanceTimersByTimeAsync(4000);
  expect(linkPreview$(room, PAGE).get().status).toBe("loading");
  expect(await previewOf()).toEqual(READY);
  expect(asked().map(({ url }) => url.searchParams.get("url"))).toEqual([PAGE]);
  vi.setSystemTime(Date.now() + 3600_000);
  await cached();
  expect(asked()).toHaveLength(2);
});

test("the cache forgets the least recently used of 500 pages, and all at a sign-out", async () => {
  const { client, room, script, previewOf, cached, asked } = await previewingRoom();
  for (let n = 0; n <= 500; n++) await previewOf(`${PAGE}${n}`);
  await cached(`${PAGE}1`);
  expect(asked()).toHaveLength(501);
  await cached(`${PAGE}0`);
  expect(asked()).toHaveLength(502);

  const store = await watch(linkPreview$(room, `${PAGE}1`));
  await client.signOut();
  await until(store, ({ status }) => status === "none");
  script.on(PREVIEW, () => ({ "og:title": "Anew" }));
  await client.signIn(session);
  await script.sync(joined({ state: { events: founding() } }));
  expect((await until(store, ({ preview }) => preview)).preview.title).toBe("Anew");
});

test("a room that is encrypted, about to be, or unknown tells the server no link unless the app asks", async () => {
  const { client, room, script, deliver, previewOf, asked } = await previewingRoom(hang);
  expect(await loaded(linkPreview$(client.room("!unknown:example.org"), PAGE))).toEqual({ status: "withheld" });
  const early = collect(linkPreview$(room, `${PAGE}0`));
  const underWay = await script.nth(PREVIEW);

  script.on(/\/state\/m.room.encryption/, ({ method }) => (method === "PUT" ? { event_id: "$on" } : undefined));
  const enabling = client.request({
    method: "PUT",
    path: `/_matrix/client/v3/rooms/${encodeURIComponent(room.id)}/state/m.room.encryption/`,
    body: { algorithm: "m.megolm.v1.aes-sha2" },
  });
  expect(await previewOf(`${PAGE}1`)).toEqual({ status: "withheld" });
  expect([early.at(-1), underWay.signal.aborted]).toEqual([{ status: "withheld" }, true]);
  await enabling;
  await deliver(state(ada, "m.room.encryption", { algorithm: "m.megolm.v1.aes-sha2" }));
  expect(await previewOf(`${PAGE}2`)).toEqual({ status: "withheld" });
  expect(asked()).toHaveLength(1);

  script.on(PREVIEW, () => ({ "og:title": "A page" }));
  expect(await previewOf(`${PAGE}2`, { evenIfEncrypted: true })).toEqual(READY);
});

test("until sync is live, the server is first asked whether the room is still unencrypted", async () => {
  const { client, room, script, another, previewOf, asked } = await previewingRoom();
  const ENCRYPTION = /\/state\/m.room.encryption/;
  await client.stop();
  script.on(ENCRYPTION, () => failure(404, "M_NOT_FOUND"));
  expect(await Promise.all([previewOf(`${PAGE}1`), previewOf(`${PAGE}2`)])).toEqual([READY, READY]);
  expect(script.asked(ENCRYPTION)).toHaveLength(1);
  script.on(ENCRYPTION, offline);
  expect(await previewOf(`${PAGE}1`)).toEqual(READY);
  await until(linkPreview$(room, `${PAGE}3`), ({ status }) => status === "failed");

  // This message will go encrypted, though what is stored of the room does not say so yet.
  await room.sendText(PAGE);
  script.on(ENCRYPTION, () => ({ algorithm: "m.megolm.v1.aes-sha2" }));
  script.on(/\/sync/, hang);
  const restarted = await another();
  expect(await loaded(linkPreview$(restarted.room(room.id), PAGE))).toEqual({ status: "withheld" });
  expect(asked()).toHaveLength(2);
});

test("only three previews are asked for at a time", async () => {
  const answers = [];
  const { room, script, asked } = await previewingRoom(() => new Promise((resolve) => answers.push(resolve)));
  const stores = [0, 1, 2, 3, 4].map((n) => linkPreview$(room, `${PAGE}${n}`));
  stores.forEach(collect);
  await script.nth(PREVIEW, 3);
  answers[0]({});
  await Promise.all([loaded(stores[0]), script.nth(PREVIEW, 4)]);
  expect(asked()).toHaveLength(4);
});

test("what is no web page, or holds a password, is never sent", async () => {
  const { room, previewOf, asked } = await previewingRoom();
  for (const url of ["ftp://example.org/a", "example.org", "https://ada:pw@example.org", PAGE + "a".repeat(3000)])
    expect(await previewOf(url)).toEqual({ status: "none" });
  expect(asked()).toEqual([]);
  expect(() => linkPreview$(room, undefined)).toThrow(TypeError);
});

test.each([
  [[], undefined],
  [{ "og:title": 5, "og:description": " ", "og:site_name": "Site", "og:image": `${PAGE}.png` }, undefined],
  [{ "og:description": "long ".repeat(999) }, { description: "long ".repeat(100) }],
  [{ "og:title": "Film", "og:image": "mxc://example.org/a", "og:image:type": "video/mp4" }, { title: "Film" }],
  [
    { "og:image": "mxc://example.org/a", "og:image:width": "48", "og:image:height": -1 },
    { image: { url: "mxc://example.org/a", width: 48 } },
  ],
])("odd answer %# is read as far as it makes sense", async (answer, preview) => {
  const { previewOf } = await previewingRoom(() => answer);
  expect(await previewOf()).toEqual(preview ? { status: "ready", preview } : { status: "none" });
});

test("an older server is asked at the older endpoint, with the token", async () => {
  const { script, previewOf, asked } = await previewingRoom();
  script.on(/v1\/media\/preview_url/, () => failure(404, "M_UNRECOGNIZED"));
  expect(await previewOf()).toEqual(READY);
  expect([asked()[1].path, asked()[1].headers.has("authorization")]).toEqual(["/_matrix/media/v3/preview_url", true]);
});

test.each([
  [true, 2],
  [false, 1],
])("after a refusal by a server whose capability says %s, two links make %i requests", async (enabled, requests) => {
  const { script, previewOf, cached, asked } = await previewingRoom(() => failure(403, "M_FORBIDDEN"));
  script.on(/\/capabilities/, () => ({ capabilities: { "io.element.msc4452.preview_url": { enabled } } }));
  for (const step of [previewOf, cached, () => previewOf(`${PAGE}2`)]) expect(await step()).toEqual({ status: "none" });
  expect(asked()).toHaveLength(requests);
});

test.each([
  ["no network", offline],
  ["a rate limit", () => failure(429, "M_LIMIT_EXCEEDED", { error: `Slow down on ${PAGE}` })],
  ["a proxy's error page", () => new Response(PAGE, { status: 502 })],
])("%s fails a preview without naming the link, until the server answers", async (_name, answer) => {
  const { room, script, errors } = await previewingRoom(answer);
  const store = linkPreview$(room, PAGE);
  const states = collect(loadState$(store));
  const { error } = await until(store, ({ status }) => status === "failed");
  expect(inspect([error, errors], { depth: null })).not.toContain("private-page");
  script.on(PREVIEW, () => ({ "og:title": "A page" }));
  await until(store, ({ status }) => status === "ready");
  expect(states.some((one) => one.error === error)).toBe(true);
});

const plain = (body, more = {}) => ({ msgtype: "m.text", body, ...more });
const html = (formatted_body) => plain("https://a.test/body", { format: "org.matrix.custom.html", formatted_body });
const reply = { "m.relates_to": { "m.in_reply_to": { event_id: "$a" } } };

test.each([
  [plain("See https://a.test/1, (https://a.test/2_(b)). And HTTP://A.test/3!"), ["1", "2_(b)", "http://a.test/3"]],
  [plain("https://a.test/1#x https://a.test/1#y 看https://a.test/2。好"), ["1#x", "2"]],
  [plain("“https://a.test/1” «https://a.test/2» 【https://a.test/3】好 https://a.test/4…"), ["1", "2", "3", "4"]],
  [plain("[https://a.test/1](https://a.test/2) \u2068https://a.test/3?a[]=1\u2069"), ["1", "2", "3?a[]=1"]],
  [plain("https://matrix.to/#/@ada:a.test ftp://a.test/1 https://u:p@a.test/2 https://[ https://"), []],
  [plain("`https://a.test/1` https://a.test/2\n```\nhttps://a.test/3\n```"), ["2"]],
  [plain("> <@ada:a.test> https://a.test/1\n\nhttps://a.test/2", reply), ["2"]],
  [html('<a title="href=x >" href="https://a.test/1?a&amp;b">https://a.test/2</a> https://a.test/3'), ["1?a&b", "3"]],
  [html("<pre><code>https://a.test/1</code></pre><mx-reply><a href=https://a.test/2>re</a></mx-reply>"), []],
  [html("<SPAN data-mx-spoiler><span>a</span> https://a.test/1</span>https://a.test/2<!-- https://a.test/3"), ["2"]],
  [{ msgtype: "m.image", body: "from https://a.test/1", filename: "cat.png" }, ["1"]],
  [{ msgtype: "m.file", body: "https://a.test/1" }, []],
  [{ msgtype: "m.text", body: 5 }, []],
])("message %# has the links worth a preview", (content, links) => {
  expect(linksToPreview(content).map((link) => link.replace("https://a.test/", ""))).toEqual(links);
});

test("a message of the largest size is searched in linear time, whatever it repeats", () => {
  const began = process.cpuUsage();
  for (const unit of ["<a ", "<a", '<a "', "<!--", "`", ")", ".", " ", "&#", "> \n"]) {
    const filler = unit.repeat(60_000 / unit.length);
    for (const content of [html(`<b ${filler}`), html(filler), plain(`https://a.test/${filler}`, reply)])
      linksToPreview(content);
  }
  expect(process.cpuUsage(began).user / 1000).toBeLessThan(1500);
});
