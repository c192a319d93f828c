import fc from "fast-check";
import { formatLink, InvalidIdentifierError, parseLink, viaServers } from "matrix-stores";
import { member, state } from "matrix-stores/testing";
import { expect, test } from "vitest";
import { ada, joinedRoom } from "../../support/clients/clients.js";

test.for([
  ["https://matrix.to/#/%23pub%3Aexample.org", { id: "#pub:example.org" }],
  ["https://matrix.to/#/#100%/pub:example.org", { id: "#100%/pub:example.org" }],
  ["https://matrix.to/#/!id/$a/b+c?via=a.org&via=%2F", { id: "!id", eventId: "$a/b+c", via: ["a.org"] }],
  ["https://matrix.to/#/%40ada%3Aexample.org", { id: ada }],
  ["matrix:u/ada:example.org?action=chat", { id: ada, action: "chat" }],
  ["matrix:user/ada:example.org?action=join", { id: ada }],
  ["MATRIX://authority/r/pub:example.org?action=join#later", { id: "#pub:example.org", action: "join" }],
  [
    "matrix:roomid/id:example.org/e/event?via=[::1]:8448",
    { id: "!id:example.org", eventId: "$event", via: ["[::1]:8448"] },
  ],
] as const)("%s is read", ([text, link]) => {
  expect(parseLink(text)).toEqual({ via: [], ...link });
});

test.for([
  "https://matrix.to.example.org/#/!id",
  "https://matrix.to/#/+group:example.org",
  "https://matrix.to/#/@ada:example.org/$event",
  "matrix:r/no-server",
  "matrix:constructor/x",
  "#pub:example.org",
])("%s is no link", (text) => {
  expect(parseLink(text)).toBeUndefined();
});

test("any link reads back as it was written", () => {
  const part = fc.string({ minLength: 1 });
  fc.assert(
    fc.property(part, part, fc.constantFrom("matrix", "matrix.to"), (room, event, format) => {
      const link = { id: `!${room}`, eventId: `$${event}`, via: ["example.org:8448"] };
      expect(parseLink(formatLink(link, format))).toEqual(link);
    }),
  );
});

test("an event is never linked through an alias", () => {
  expect(() => formatLink({ id: "#pub:example.org", eventId: "$event" })).toThrow(InvalidIdentifierError);
});

test("via is the most powerful member's server, then the largest, but no address or blocked server", async () => {
  const { room, deliver } = await joinedRoom();
  const sizes = { "admin.org": 1, "big.org": 4, "small.org": 2, "spam.evil.org:8448": 5, "192.0.2.1": 5, "[::1]": 5 };
  await deliver(
    ...Object.entries(sizes).flatMap(([name, size]) => Array.from({ length: size }, (_, n) => member(`@${n}:${name}`))),
    state(ada, "m.room.power_levels", { users: { "@0:admin.org": 50, "@0:192.0.2.1": 100, "@absent:gone.org": 100 } }),
    state(ada, "m.room.server_acl", { allow: ["*"], deny: ["*.EVIL.or?"] }),
  );
  expect(await viaServers(room)).toEqual(["admin.org", "big.org", "example.org"]);
});
