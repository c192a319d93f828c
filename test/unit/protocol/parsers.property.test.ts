import fc from "fast-check";
import { DiscoveryError, evaluatePushRules, formatLink, parseLink } from "matrix-stores";
import { KeyFileError } from "matrix-stores/crypto";
import { text } from "matrix-stores/testing";
import { expect, test } from "vitest";
// The public ways to these need a server or the crypto WASM, which would make thousands of runs slow.
import { parseAddress } from "../../../src/auth/address.js";
import { concat, randomBytes, toBase64, utf8 } from "../../../src/crypto/formats/bytes.js";
import { openKeyFile } from "../../../src/crypto/formats/key-file.js";
import { formatRecoveryKey, parseRecoveryKey } from "../../../src/crypto/formats/recovery-key.js";
import { aesCtr, hmac, pbkdf2, splitKeys } from "../../../src/crypto/formats/web-crypto.js";
import { isRoomAlias, isServerName, isUserId } from "../../../src/protocol/identifier-grammar.js";
import { parseMxc } from "../../../src/protocol/identifiers.js";
import { expectCleanPrototypes, mistyped, mutated, runs } from "../../support/inputs/mutations.js";

const context = (rules) => ({ rules, roomId: "!r:x", userId: "@me:x", displayName: "Me", memberCount: 2, power: {} });
const notifies = (body: string, condition: object) =>
  evaluatePushRules(
    text("@ada:x", body, { whole: body }),
    context({ global: { override: [{ rule_id: "r", enabled: true, actions: ["notify"], conditions: [condition] }] } }),
  ).notify;
const globMatches = (body: string, pattern: string, key = "content.whole") =>
  notifies(body, { kind: "event_match", key, pattern });

test("whatever is read as a link can be written, and reads back the same", () => {
  const links = mistyped(
    "https://matrix.to/#/!room:example.org/$event?via=example.org&via=[::1]:8448",
    "https://matrix.to/#/%23lobby%3Aexample.org",
    "matrix:u/ada:example.org?action=chat",
    "matrix:roomid/room:example.org/e/event?via=example.org",
  );
  const property = fc.property(links, fc.constantFrom("matrix.to", "matrix"), (typed, format) => {
    const link = parseLink(typed);
    // An event beside an alias is read, as old links have it, but never written.
    fc.pre(link !== undefined && !(link.eventId && link.id.startsWith("#")));
    expect({ ...parseLink(formatLink(link, format)), action: link.action }).toEqual(link);
  });
  fc.assert(property, runs(600));
});

test("an mxc URI that is taken stays within its two path segments", () => {
  const property = fc.property(mistyped("mxc://example.org/abc", "mxc://[::1]:80/a", "mxc://a/b"), (uri) => {
    const media = parseMxc(uri);
    fc.pre(media !== undefined);
    const path = `/media/${media.serverName}/${media.mediaId}`;
    expect([new URL(path, "https://example.org").pathname, path.split("/").length]).toEqual([path, 4]);
  });
  fc.assert(property, runs(500));
});

test("a typed address gives a base URL with no credentials or query, or a DiscoveryError", () => {
  const typed = mistyped("example.org:8448", "https://example.org/matrix/", "@ada:example.org", "localhost:8008");
  const property = fc.property(typed, (input) => {
    let base: string;
    try {
      ({ base } = parseAddress(input));
    } catch (error) {
      return void expect(error).toBeInstanceOf(DiscoveryError);
    }
    expect(base).toMatch(/^https?:\/\/[^\s/?#@]+(\/[^\s?#]*)?$/);
  });
  fc.assert(property, runs(1000));
});

test("a push glob matches just what the same regular expression does", () => {
  const word = (letters: string) => fc.string({ unit: fc.constantFrom(...letters), maxLength: 6 });
  const property = fc.property(word("abA 😀\n"), word("ab*? 😀"), (body, pattern) => {
    const expression = new RegExp(`^${pattern.replaceAll("?", ".").replaceAll("*", ".*")}$`, "isu");
    expect(globMatches(body, pattern)).toBe(expression.test(body));
  });
  fc.assert(property, runs(1000));
});

test("damaged push rules still give an outcome", () => {
  const conditions = [
    { kind: "event_match", key: "content.body", pattern: "h*" },
    { kind: "event_property_is", key: "content.m\\.mentions.room", value: true },
    { kind: "event_property_contains", key: "content.m\\.mentions.user_ids", value: "@me:x" },
    { kind: "room_member_count", is: ">=2" },
    { kind: "sender_notification_permission", key: "room" },
    { kind: "contains_display_name" },
  ];
  const rule = { rule_id: "r", enabled: true, actions: ["notify", { set_tweak: "sound", value: "default" }] };
  const message = text("@ada:x", "hi Me", { "m.mentions": { room: true, user_ids: ["@me:x"] } });
  const rules = fc
    .constantFrom(...conditions)
    .chain((one) =>
      mutated({ global: { override: [{ ...rule, conditions: [one] }], content: [{ ...rule, pattern: "hi" }] } }),
    );
  const property = fc.property(rules, (damaged) => {
    const { notify, highlight, sound = "" } = evaluatePushRules(message, context(damaged));
    expect([typeof notify, typeof highlight, typeof sound]).toEqual(["boolean", "boolean", "string"]);
  });
  fc.assert(property, runs(1000));
  expectCleanPrototypes();
});

test("a mistyped recovery key is read only if the text holds a well-formed one", () => {
  const typed = fc.uint8Array({ minLength: 32, maxLength: 32 }).chain((key) => {
    expect(parseRecoveryKey(formatRecoveryKey(key))).toEqual(key);
    return mistyped(formatRecoveryKey(key));
  });
  const property = fc.property(typed, (input) => {
    const key = parseRecoveryKey(input);
    if (typeof key === "string") expect(key).not.toContain(input.slice(0, 9));
    else expect(input.replace(/\W/g, "")).toContain(formatRecoveryKey(key).replaceAll(" ", ""));
  });
  fc.assert(property, runs(500));
});

test("a damaged key file opens to what was sealed, or is refused", async () => {
  // One round of key derivation, and its count is left undamaged: each run would take seconds otherwise.
  const [salt, iv] = [randomBytes(16), new Uint8Array(16)];
  const keys = splitKeys(await pbkdf2("passphrase", salt, 1, 512));
  const body = concat(Uint8Array.of(1), salt, iv, Uint8Array.of(0, 0, 0, 1), await aesCtr(keys.aes, iv, utf8("[1]")));
  const encoded = toBase64(concat(body, await hmac(keys.mac, body)));
  const [head, tail] = [encoded.slice(0, 52), `${encoded.slice(52)}\n-----END MEGOLM SESSION DATA-----\n`];
  const open = (begin: string, end: string) => openKeyFile(`${begin}\n${head}${end}`, "passphrase");
  const begin = "-----BEGIN MEGOLM SESSION DATA-----";
  const begins = mistyped(begin.slice(0, -5)).map((start) => `${start}-----`);
  expect(await open(begin, tail)).toBe("[1]");
  const property = fc.asyncProperty(begins, mistyped(tail), async (...parts) => {
    const outcome = await open(...parts).catch((error: unknown) => error);
    expect(outcome instanceof KeyFileError ? "[1]" : outcome).toBe("[1]");
  });
  await fc.assert(property, runs(300));
});

test.each(['"', "/", ":", "a", "%", " ", "a/e/"])("no parser is slow on a message's worth of %j", (unit) => {
  const long = `${unit.repeat(65_000 / unit.length)}\u0001x`;
  const started = process.cpuUsage();
  for (const start of ["", "@", "#a:", "mxc://", "matrix:", "matrix:r/", "matrix://", "https://matrix.to/#/"]) {
    for (const parse of [parseLink, parseMxc, isUserId, isRoomAlias, isServerName])
      expect(parse(start + long)).toBeFalsy();
  }
  expect(parseRecoveryKey(`x${long}`)).toBeTypeOf("string");
  expect(globMatches(long, `${`*${unit}`.repeat(50)}b`, "content.body")).toBe(false);
  expect(process.cpuUsage(started).user / 1000).toBeLessThan(1000);
});
