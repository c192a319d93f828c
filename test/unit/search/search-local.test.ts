import { forget, loadState$, memoryStorage, sendPoll } from "matrix-stores";
import { encryptedStorage } from "matrix-stores/encrypted-storage";
import {
  closeSearchIndex,
  loadSearchHistory,
  openSearchIndex,
  searchCoverage$,
  searchLocal,
} from "matrix-stores/search";
import {
  editOf,
  event,
  failure,
  hang,
  inThread,
  member,
  redactionOf,
  replyTo,
  state,
  text,
} from "matrix-stores/testing";
import { afterEach, expect, test, vi } from "vitest";
import { runtimeOf } from "../../../src/client/runtime.js";
import { storeOutcomes } from "../../../src/crypto/decryption/store-outcomes.js";
import {
  ada,
  bob,
  eventsOf,
  founding,
  joined,
  joinedRoom,
  live,
  me,
  newClient,
  ROOM,
  scriptedClient,
  session,
  until,
  watch,
} from "../../support/clients/clients.js";
import { serveHistory } from "../../support/clients/history.js";

afterEach(() => void vi.useRealTimers());

const OTHER = "!other:example.org";
const found = async (client, query, options?) => (await searchLocal(client, query, options)).map(({ body }) => body);
const many = (count: number, word = "filler", more = {}) =>
  Array.from({ length: count }, (_, n) => text(ada, `${word} ${n}`, more));

/** A room of which sync has brought only the last ten events. */
async function roomWithHistory(events, options = {}) {
  const scene = await scriptedClient(options);
  const slice = serveHistory(scene.script, events);
  await scene.script.sync(joined({ state: { events: founding() }, ...slice(events.length - 10) }));
  return { ...scene, room: scene.client.room(ROOM) };
}

test("words match by their start, whatever their case, width and accents, and in unspaced scripts anywhere", async () => {
  const cases: [body: string, finds: string[], misses: string[]][] = [
    [
      "Lunch at the Café?",
      ["lunch", "LUN", "l", "cafe", "CAFÉ", "cafe\u0301", "cafe lunch"],
      ["unch", "lunches", "lunch tea"],
    ],
    ["Straße Łódź Øl İstanbul l'été", ["strasse", "lodz", "ol", "istanbul", "ete"], ["strand"]],
    ["ΟΔΌΣ ёлка мой доро́га", ["οδος", "οδοσ", "елка", "МОЙ", "дорога"], ["мои"]],
    ["שָׁלוֹם مَرْحَبًا", ["שלום", "مرحبا"], []],
    ["我们明天去北京吃饭", ["北京", "饭", "我", "明天去北京", "北京 明天"], ["京北", "北京明天"]],
    ["明日は東京でラーメンを食べます𠮷", ["東京", "ラーメン", "ﾗｰﾒﾝ", "食べ", "𠮷"], ["京都", "ラメン", "𠮟"]],
    [
      "ｶﾞｲﾄﾞを見てiPhone15を買う",
      ["ガイド", "ｶﾞｲﾄﾞ", "カ\u3099イト\u3099", "iphone", "ＩＰＨＯＮＥ１５", "買う"],
      ["カイト", "カ"],
    ],
    ["がっこう", ["がっこう", "こう"], ["かっこう", "か"]],
    ["오늘 학교에서 만나요", ["학교", "학교".normalize("NFD"), "에서"], ["하", "한"]],
    ["ฉันไปป่าดื่มน้ำ", ["ป่า", "น้ำ"], ["ปา", "นำ"]],
    ["किताब कुल", ["किताब", "कि"], ["कताब", "कल", "ताब"]],
    ["ship it 🚀🇳🇴❤️ co\u00adoperate", ["🚀", "🇳🇴", "❤", "cooperate"], ["🎉", "🇳🇱"]],
    ["I don’t know O'Brien", ["don't", "dont", "don", "obrien", "brien", "'know'"], ["i'k"]],
    ["dont d'aujourd'hui oʻzbek it´s", ["don’t", "aujourd'hui", "hui", "o'zbek", "it's"], ["d'hui"]],
    ["Tiếng Việt Đà Nẵng ILIK", ["tieng viet", "da nang", "\u00d0à", "ılık"], []],
    ["مـــرحبا", ["مرحبا"], []],
    ["می\u200cخواهم کتاب ۱۲۹", ["میخواهم", "می خواهم", "می\u200cخواهم", "مي", "كتاب", "129", "١٢٩"], ["128"]],
    ["좋아ㅋㅋㅠㅠ ㄅㄆㄇ", ["ㅋㅋ", "ㅠㅠ", "좋아", "ㄆ"], ["큐"]],
    ["ℹ️info‼️", ["info", "‼️", "ℹ️"], ["⁉️"]],
    ["constructor __proto__ toString", ["constructor", "__proto__", "tostring"], ["valueOf", "", " ?! "]],
    [`${"x".repeat(30_000)}y`, ["xxxx", `${"x".repeat(30_000)}y`], ["xxxy"]],
  ];
  const { client, deliver } = await joinedRoom();
  await deliver(...cases.map(([body]) => text(ada, body)));
  for (const [body, finds, misses] of cases) {
    const matching = [];
    for (const query of [...finds, ...misses]) if ((await found(client, query)).includes(body)) matching.push(query);
    expect(matching).toEqual(finds);
  }
});

test("a message of endless marks or apostrophes does not hold the page up", async () => {
  const { client, deliver } = await joinedRoom();
  await openSearchIndex(client);
  const marks = `a${"\u0301".repeat(16_000)}${"\u0316".repeat(16_000)} needle`;
  await deliver(text(ada, marks), text(ada, `${"a'".repeat(30_000)}needle`));
  const before = process.cpuUsage();
  expect(await searchLocal(client, "needle")).toHaveLength(2);
  // Unbounded, the marks alone take about 800 ms.
  expect(process.cpuUsage(before).user / 1000).toBeLessThan(400);
});

test("threads, captions, file names and poll questions are found, each once, and nothing that is not shown", async () => {
  const { client, room, deliver, errors } = await joinedRoom();
  const root = text(ada, "soup?");
  const reply = inThread(root, bob, "leek soup");
  await deliver(
    root,
    reply,
    text(ada, "my soup", { msgtype: "m.image", filename: "IMG_broth.jpg" }),
    text(ada, "soup-recipe.pdf", { msgtype: "m.file", filename: 7 }),
    event(ada, "m.poll.start", { "m.poll": { question: { "m.text": [{ body: "Which soup?" }] } } }),
    event(ada, "org.matrix.msc3381.poll.start", {
      "org.matrix.msc3381.poll.start": { question: { "org.matrix.msc1767.text": "More soup?" } },
    }),
    event(ada, "m.poll.start", { "m.poll": { question: ["soup"] } }),
    event(ada, "m.sticker", { body: { soup: 1 } }),
    replyTo(root, bob, `> <${ada}> soup?\n\nyes`),
    text(bob, "soup is banned", { msgtype: "m.server_notice" }),
    state(bob, "m.room.message", { body: "soup" }),
    event(bob, "org.example", { body: "soup" }),
  );
  await watch(room.timeline({ thread: root.event_id }).items$);

  const results = await searchLocal(client, "soup");
  expect(results.map(({ body }) => body)).toEqual([
    "More soup?",
    "Which soup?",
    "soup-recipe.pdf",
    "my soup",
    "leek soup",
    "soup?",
  ]);
  expect(results[4]).toStrictEqual({
    roomId: ROOM,
    eventId: reply.event_id,
    body: "leek soup",
    sender: bob,
    timestamp: reply.origin_server_ts,
    threadRoot: root.event_id,
  });
  expect([results, ...results].every(Object.isFrozen)).toBe(true);
  expect([await found(client, "broth"), await found(client, "yes"), errors]).toEqual([["my soup"], ["yes"], []]);
});

test("a result says whether its latest text has a spoiler", async () => {
  const { client, deliver } = await joinedRoom();
  const html = { format: "org.matrix.custom.html", formatted_body: "the <span data-mx-spoiler>butler</span>" };
  const original = text(ada, "the butler", html);
  await deliver(original);
  expect(await searchLocal(client, "the")).toMatchObject([{ hasSpoiler: true }]);
  await deliver(editOf(original, ada, "the end"));
  expect((await searchLocal(client, "the")).map(({ hasSpoiler }) => hasSpoiler)).toEqual([undefined]);
});

test("a server notice is found once its room is tagged as the server's", async () => {
  const { client, deliver, update } = await joinedRoom();
  await deliver(text(bob, "quota", { msgtype: "m.server_notice" }), ...many(60));
  expect(await found(client, "quota")).toEqual([]);
  await update({ account_data: { events: [{ type: "m.tag", content: { tags: { "m.server_notice": {} } } }] } });
  expect(await found(client, "quota")).toEqual(["quota"]);
});

test("only the latest valid edit is found, under the original's ID, and deleting either is followed", async () => {
  const { client, deliver } = await joinedRoom();
  const original = text(ada, "meal lunch");
  await deliver(original, ...many(60));
  expect(await found(client, "meal")).toEqual(["meal lunch"]);
  const [first, second] = [editOf(original, ada, "meal brunch"), editOf(original, ada, "meal dinner")];
  await deliver(second, first, editOf(original, bob, "meal forged"), editOf(second, ada, "meal nested"), ...many(60));
  expect(await searchLocal(client, "meal")).toMatchObject([{ eventId: original.event_id, body: "meal dinner" }]);
  expect(await found(client, "lunch")).toEqual([]);
  await deliver(redactionOf(second, ada));
  expect(await found(client, "meal")).toEqual(["meal brunch"]);
  await deliver(redactionOf(original, ada));
  expect(await found(client, "meal")).toEqual([]);

  const old = text(ada, "meal tea");
  await deliver({ ...old, unsigned: { "m.relations": { "m.replace": editOf(old, ada, "meal supper") } } });
  expect(await found(client, "meal")).toEqual(["meal supper"]);
});

test("the outbox counts: a message once it has an ID, and edits and deletions at once", async () => {
  const { client, room, timeline, script, deliver } = await joinedRoom();
  const [kept, dropped] = [text(me, "plan one"), text(me, "plan two")];
  await deliver(kept, dropped);
  await openSearchIndex(client);
  script.on(/\/send\//, () => ({ event_id: "$poll" }));
  await sendPoll(room, { question: "plan three?", answers: ["yes", "no"] });
  await until(timeline.items$, () => eventsOf(timeline).at(-1).eventId === "$poll");
  script.on(/\/send\/|\/redact\//, hang);
  await room.edit(kept.event_id, "plan four");
  await room.redact(dropped.event_id);
  await room.sendText("plan five");
  const results = await searchLocal(client, "plan");
  expect(Object.fromEntries(results.map(({ eventId, body }) => [eventId, body]))).toEqual({
    $poll: "plan three?",
    [kept.event_id]: "plan four",
  });
});

test("results come newest first, a hundred unless said, and paging gives each once while more arrive", async () => {
  const { client, script, deliver } = await joinedRoom();
  const events = many(330, "page").map((one, n) => ({
    ...one,
    event_id: `$${999 - n}`,
    origin_server_ts: 1 + (n >> 3),
  }));
  await deliver(...events.filter((_, n) => n % 3 > 0));
  const others = events.filter((_, n) => n % 3 === 0);
  await script.sync(joined({ state: { events: founding() }, timeline: { events: others } }, OTHER));
  const newestFirst = (some) => some.map(({ content }) => content.body).reverse();

  expect(await found(client, "page", { roomId: OTHER, limit: Infinity })).toEqual(newestFirst(others));
  expect(await found(client, "page", { roomId: "!unknown:example.org" })).toEqual([]);
  expect(await found(client, "page")).toEqual(newestFirst(events).slice(0, 100));
  const paged = [];
  for (let page; page?.length !== 0; paged.push(...page)) {
    page = await searchLocal(client, "page", { limit: 45, after: paged.at(-1) });
    await deliver(text(bob, "page late"));
  }
  expect(paged.map(({ body }) => body)).toEqual(newestFirst(events));
});

test("another tab's changes are followed: few, too many for the journal, ignoring, and forgetting", async () => {
  const { client, room, script, deliver, another } = await joinedRoom();
  const [edited, deleted] = [text(ada, "note one"), text(ada, "note two")];
  await deliver(edited, deleted, ...many(60));
  const tab = await another();
  expect(await found(tab, "note")).toEqual(["note two", "note one"]);
  await deliver(text(bob, "note three"));
  expect(await found(tab, "note")).toEqual(["note three", "note two", "note one"]);

  await tab.stop();
  await deliver(editOf(edited, ada, "note four"), redactionOf(deleted, ada));
  for (const one of many(15)) await deliver(one);
  await script.sync(joined({ state: { events: founding() }, timeline: { events: [text(ada, "note five")] } }, OTHER));
  expect(await found(tab, "note")).toEqual(["note five", "note three", "note four"]);

  const ignore = (ignored_users) =>
    script.sync({ account_data: { events: [{ type: "m.ignored_user_list", content: { ignored_users } }] } });
  await ignore({ [ada]: {} });
  expect(await found(tab, "note", { limit: 1 })).toEqual(["note three"]);
  await ignore({});
  await script.sync({ rooms: { leave: { [ROOM]: { timeline: { events: [member(me, { membership: "leave" })] } } } } });
  expect(await found(tab, "note")).toHaveLength(3);
  script.on(/\/forget$/, () => ({}));
  await forget(room);
  expect([await found(tab, "note"), await found(client, "note")]).toEqual([["note five"], ["note five"]]);
});

test("a tab that has missed too much still finds what was decrypted meanwhile, beside what was not", async () => {
  const { client, deliver, another } = await joinedRoom();
  const sealed = ["a", "b"].map((letter) => event(ada, "m.room.encrypted", { ciphertext: letter.repeat(50) }));
  await deliver(...sealed, ...many(60));
  const tab = await another();
  await tab.stop();
  expect(await found(tab, "secret")).toEqual([]);
  const encryption = { sealed: sealed[1].content, trust: "verified" };
  const outcome = { type: "m.room.message", content: { body: "secret" }, encryption };
  await runtimeOf(client).database.write((writer) => storeOutcomes(writer, ROOM, [{ event: sealed[1], outcome }]));
  for (const one of many(15)) await deliver(one);
  expect(await found(tab, "secret")).toEqual(["secret"]);
});

test("a damaged cache is rebuilt, and so is the index", async () => {
  const { client, script, deliver, storage } = await joinedRoom();
  await deliver(text(ada, "note before"), ...many(60));
  expect(await found(client, "note")).toEqual(["note before"]);
  await storage.connect("default").transact("write", async (tx) => tx.put("accountData", "org.example", 7));
  await watch(client.accountData$("org.example"));
  expect(await found(client, "note")).toEqual([]);
  await script.sync(joined({ state: { events: founding() }, timeline: { events: [text(ada, "note after")] } }));
  expect(await found(client, "note")).toEqual(["note after"]);
});

test("closing the index or signing out ends a search, and the next account finds nothing of the last", async () => {
  const { client, script, deliver } = await joinedRoom();
  await deliver(...many(900, "private"));
  const duringSearch = async (act) => {
    closeSearchIndex(client);
    const search = searchLocal(client, "private").catch((error) => error.name);
    // This waits for nothing but the index to exist.
    await searchLocal(client, "");
    await act();
    return search;
  };
  expect(await duringSearch(() => closeSearchIndex(client))).toBe("AbortError");
  expect(await found(client, "private 899")).toEqual(["private 899"]);
  script.on(/\/logout$/, () => ({}));
  expect(await duringSearch(() => client.signOut())).toBe("SignedOutError");
  expect(await found(client, "private")).toEqual([]);
  await client.signIn({ ...session, userId: "@next:example.org" });
  await live(client);
  expect(await found(client, "private")).toEqual([]);
});

test("a cancel or a close also ends a search that still waits for the storage's key", async () => {
  let unlock;
  const key = new Promise<Uint8Array>((resolve) => (unlock = resolve));
  const client = newClient({ storage: encryptedStorage(memoryStorage(), { key: () => key }) });
  const cancel = new AbortController();
  const [cancelled, closed] = [searchLocal(client, "a", { signal: cancel.signal }), openSearchIndex(client)];
  cancel.abort();
  await expect(cancelled).rejects.toMatchObject({ name: "AbortError" });
  closeSearchIndex(client);
  await expect(closed).rejects.toMatchObject({ name: "AbortError" });
  unlock(new Uint8Array(32));
  expect(await found(client, "a")).toEqual([]);
});

test("older history is loaded with progress, up to a time, across a cancel and a gap, to the room's start", async () => {
  const events = many(560, "old");
  const { client, room, script } = await roomWithHistory(events.slice(0, 400));
  await script.sync(joined(serveHistory(script, events)(550)));
  const timeOf = (n: number) => events[n].origin_server_ts;
  expect(loadState$(searchCoverage$(room)).get().status).toBe("loading");
  const coverage = await watch(searchCoverage$(room));
  expect(coverage.get()).toEqual({ since: timeOf(550), events: 10, isComplete: false, hasUnreadable: false });
  expect(await found(client, "old", { limit: Infinity })).toHaveLength(20);

  expect(await loadSearchHistory(room, { since: timeOf(500) })).toMatchObject({ since: timeOf(450), events: 110 });
  const cancel = new AbortController();
  const cancelled = loadSearchHistory(room, { signal: cancel.signal, onProgress: () => cancel.abort() });
  await expect(cancelled).rejects.toMatchObject({ name: "AbortError" });
  expect(coverage.get()).toMatchObject({ since: timeOf(390), isComplete: false });

  const progress = [];
  const end = await loadSearchHistory(room, { onProgress: ({ events }) => progress.push(events) });
  expect(progress).toEqual([270, 370, 470, 560]);
  expect([end, coverage.get()]).toEqual(
    Array(2).fill({ since: timeOf(0), events: 560, isComplete: true, hasUnreadable: false }),
  );
  expect(await found(client, "old", { limit: Infinity })).toHaveLength(560);
});

test("the budget waits for the loading to end, and then the index and the coverage say what is left", async () => {
  const { client, room, script } = await roomWithHistory(many(1400, "old"), { cacheBudget: 20_000 });
  const coverage = await watch(searchCoverage$(room));
  const cancel = new AbortController();
  const onProgress = ({ events }) => events === 1310 && script.on(/\/messages$/, hang);
  const loading = loadSearchHistory(room, { onProgress, signal: cancel.signal });
  await until(coverage, ({ events }) => events === 1310);
  await client.syncOnce();
  expect(await found(client, "old", { limit: Infinity })).toHaveLength(1310);

  cancel.abort();
  await expect(loading).rejects.toMatchObject({ name: "AbortError" });
  await client.syncOnce();
  expect(coverage.get()).toMatchObject({ events: 10, isComplete: false });
  expect(await found(client, "old", { limit: Infinity })).toHaveLength(10);
});

test("loading fails with the server's refusal, and stops when its tokens go round in a circle", async () => {
  const { room, script } = await roomWithHistory(many(20));
  script.on(/\/messages$/, () => failure(403, "M_FORBIDDEN"));
  await expect(loadSearchHistory(room)).rejects.toMatchObject({ errcode: "M_FORBIDDEN" });
  script.on(/\/messages$/, ({ url }) => ({ chunk: [], end: url.searchParams.get("from") === "a" ? "b" : "a" }));
  await expect(loadSearchHistory(room)).rejects.toThrow("invalid end");
});

test("a stopped client's open index leaves no timer", async () => {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  const { client, deliver } = await joinedRoom();
  await openSearchIndex(client);
  await deliver(text(ada, "late"));
  await client.stop();
  expect([await found(client, "late"), vi.getTimerCount()]).toEqual([["late"], 0]);
});

test("wrong arguments are named", async () => {
  const client = newClient();
  const room = client.room(ROOM);
  await expect(searchLocal(room, "a")).rejects.toThrow("this is a room");
  await expect(searchLocal(client, undefined)).rejects.toThrow("a string");
  await expect(searchLocal(client, "a", { roomId: "#a:b" })).rejects.toThrow("room ID");
  await expect(searchLocal(client, "a", ROOM)).rejects.toThrow("{ roomId }");
  await expect(searchLocal(client, "a", { limit: 0 })).rejects.toThrow("limit");
  await expect(searchLocal(client, "a", { after: "$event" })).rejects.toThrow("earlier search");
  await expect(searchLocal(client, "a", { signal: AbortSignal.abort() })).rejects.toThrow("aborted");
  await expect(loadSearchHistory(client)).rejects.toThrow("this is a client");
  await expect(loadSearchHistory(room, { since: new Date() })).rejects.toThrow("milliseconds");
  await client.signIn(session);
  await expect(loadSearchHistory(room)).rejects.toThrow("does not know the room");
});
