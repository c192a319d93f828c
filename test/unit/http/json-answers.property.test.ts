import fc from "fast-check";
import { loaded } from "matrix-stores";
import { createScript, event, hang } from "matrix-stores/testing";
import { expect, onTestFinished, test } from "vitest";
// A sync shows only the parts of an answer that it uses, and a client for each run would make thousands slow.
import { createJsonReader } from "../../../src/http/json-reader.js";
import { ada, eventsOf, liveClient, ROOM, session } from "../../support/clients/clients.js";
import { expectCleanPrototypes, runs } from "../../support/inputs/mutations.js";

const AWKWARD = ["{", "}", "[", "]", '"', "\\", "[0]", ",", ":", "é", "👍", "\ufeff", "__proto__", "a"];
const awkward = fc.array(fc.constantFrom(...AWKWARD), { maxLength: 4 }).map((parts) => parts.join(""));
const { json } = fc.letrec((tie) => ({
  json: fc.oneof(
    { maxDepth: 6, depthSize: "large" },
    fc.oneof(awkward, fc.nat(3), fc.constant(null)),
    tie("list"),
    tie("object"),
  ),
  list: fc.array(tie("json"), { maxLength: 3 }),
  object: fc.array(fc.tuple(awkward, tie("json")), { maxLength: 3 }).map(Object.fromEntries),
}));

function* cut(text: string, size: number) {
  const bytes = new TextEncoder().encode(text);
  for (let from = 0; from < bytes.length; from += size) yield bytes.subarray(from, from + size);
}

function read(text: string, depth: number, size: number) {
  const reader = createJsonReader(depth);
  for (const bytes of cut(text, size)) reader.push(bytes);
  return JSON.stringify(reader.end());
}

const [depth, size] = [fc.nat(4), fc.constantFrom(1, 2, 3, 7, 1000)];

test("JSON that is parsed in parts is the same as when parsed whole, wherever its bytes are cut", () => {
  const property = fc.property(json, fc.nat(1), depth, size, (value, indent, depth, size) => {
    expect(read(JSON.stringify(value, null, indent), depth, size)).toBe(JSON.stringify(value));
  });
  fc.assert(property, runs(1000));
  expectCleanPrototypes();
});

test("damaged JSON is turned down in parts exactly when it is turned down whole", () => {
  const property = fc.property(
    json,
    fc.nat(),
    fc.nat(2),
    awkward,
    depth,
    size,
    (value, at, lost, added, depth, size) => {
      const letters = [...JSON.stringify([value])];
      letters.splice(1 + (at % letters.length), lost, added);
      const text = letters.join("");
      let whole;
      try {
        whole = JSON.stringify(JSON.parse(text));
      } catch {
        whole = undefined;
      }
      expect(read(text, depth, size)).toBe(whole);
    },
  );
  fc.assert(property, runs(2000));
});

test.each([
  ["a byte at a time", 1, 1],
  ["in one piece of megabytes", 60_000, Infinity],
])("a sync that arrives %s brings its text unchanged", async (_how, times, size) => {
  const body = AWKWARD.join("").repeat(times);
  const room = { timeline: { events: [event(ada, "m.room.message", { msgtype: "m.text", body })] } };
  const text = JSON.stringify({ rooms: { join: { [ROOM]: room, "!other:x": room } }, next_batch: "s1" });
  const script = createScript();
  script.on(/\/sync$/, ({ url }) =>
    url.searchParams.has("since") ? hang() : new Response(ReadableStream.from(cut(text, size))),
  );
  const client = await liveClient(session, { fetch: script.fetch });
  const timeline = client.room(ROOM).timeline();
  await loaded(timeline.items$);
  expect(client.rooms$.get()).toHaveLength(2);
  expect(eventsOf(timeline).map((item) => item.content.body === body)).toEqual([true]);
});

test("a host without MessageChannel still takes a large first sync", async () => {
  const { MessageChannel } = globalThis;
  onTestFinished(() => void Object.assign(globalThis, { MessageChannel }));
  delete globalThis.MessageChannel;
  const script = createScript();
  const room = { padding: "x".repeat(5000) };
  void script.sync({ rooms: { join: Object.fromEntries(Array.from({ length: 100 }, (_, n) => [`!r${n}:x`, room])) } });
  expect((await liveClient(session, { fetch: script.fetch })).rooms$.get()).toHaveLength(100);
});
