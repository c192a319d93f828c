import { mkdtemp, readdir, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import ts from "typescript";
import { build } from "vite";
import { expect, onTestFinished, test } from "vitest";
import { differences, write } from "../../../scripts/generate/output.js";
import { readSpec } from "../../../scripts/generate/spec.js";
import * as api from "../../../src/api/index.js";
import { urlOf } from "../../../src/protocol/call.js";

const homeserver = "https://example.org";
const entry = fileURLToPath(new URL("../../../src/api/index.ts", import.meta.url)).replaceAll("\\", "/");

async function scratchFolder(): Promise<string> {
  const folder = await mkdtemp(join(tmpdir(), "generated-api-"));
  onTestFinished(() => rm(folder, { recursive: true }));
  return folder;
}

test("a path value stays within its segment", () => {
  expect(api.getRoomSummary({ roomIdOrAlias: "#a/b?c é:example.org" }).path).toBe(
    "/_matrix/client/v1/room_summary/%23a%2Fb%3Fc%20%C3%A9%3Aexample.org",
  );
});

test("an empty state key leaves a trailing slash", () => {
  const call = api.getRoomStateWithKey({ roomId: "!r", eventType: "m.room.name", stateKey: "" });
  expect(call.path).toBe("/_matrix/client/v3/rooms/!r/state/m.room.name/");
});

test("query values are encoded, and only missing ones are left out", () => {
  expect(urlOf(homeserver, api.sync({ since: "a&b=c+d", timeout: 0, full_state: false }))).toBe(
    "https://example.org/_matrix/client/v3/sync?since=a%26b%3Dc%2Bd&full_state=false&timeout=0",
  );
  expect(urlOf(homeserver, api.sync())).toBe("https://example.org/_matrix/client/v3/sync");
});

test("a list repeats its parameter, and an object gives one for each key", () => {
  const join = api.joinRoom({ roomIdOrAlias: "!r", via: ["a.org", "b.org"] });
  expect(new URL(urlOf(homeserver, join)).search).toBe("?via=a.org&via=b.org");
  const lookup = api.queryUserByProtocol({ protocol: "irc", fields: { network: "oftc", nick: "ada" } });
  expect(new URL(urlOf(homeserver, lookup)).search).toBe("?network=oftc&nick=ada");
});

test("a body with nothing required defaults to an empty object, but logging out sends none", () => {
  expect(api.createRoom().body).toEqual({});
  expect(api.forgetRoom({ roomId: "!r" }).body).toEqual({});
  expect(api.leaveRoom({ roomId: "!r", body: { reason: "bye" } }).body).toEqual({ reason: "bye" });
  expect(api.logout().body).toBeUndefined();
  expect(api.logout_all().body).toBeUndefined();
});

test("an upload carries its bytes as they are", () => {
  const bytes = new Uint8Array([0, 255]);
  const call = api.uploadContent({ body: bytes, contentType: "image/png", filename: "a.png" });
  expect(call.binary?.data).toBe(bytes);
  expect(call.binary?.contentType).toBe("image/png");
  expect(call.query).toEqual({ filename: "a.png" });
  expect(call.body).toBeUndefined();
});

test("a download is read as a blob", () => {
  const media = { serverName: "example.org", mediaId: "abc" };
  expect(api.getContentAuthed(media).answer).toBe("blob");
  expect(api.getContentThumbnailAuthed({ ...media, width: 1, height: 1 }).answer).toBe("blob");
  expect(api.getConfigAuthed().answer).toBeUndefined();
});

test("a call says whether it takes the access token", () => {
  expect(api.sync().auth).toBeUndefined();
  expect(api.getVersions().auth).toBe("optional");
  expect(api.getRoomSummary({ roomIdOrAlias: "!r" }).auth).toBe("optional");
  expect(api.getWellknown()).toEqual({ method: "GET", path: "/.well-known/matrix/client", auth: "none" });
});

test("bundling one function leaves the others out", async () => {
  const app = join(await scratchFolder(), "app.js");
  await writeFile(app, `export { ban } from ${JSON.stringify(entry)};`);
  const [bundle] = await build({
    configFile: false,
    logLevel: "silent",
    build: { write: false, lib: { entry: app, formats: ["es"] } },
  });
  expect(bundle.output[0].code.match(/\/_matrix\/|\/\.well-known\//g)).toHaveLength(1);
  expect(bundle.output[0].code).toContain("/ban`");
});

test("the types take what the spec allows and refuse mistakes", async () => {
  const app = join(await scratchFolder(), "app.mts");
  await writeFile(
    app,
    `import * as api from ${JSON.stringify(entry.replace(/\.ts$/, ".js"))};
    api.login({ body: { type: "org.example", identifier: { type: "m.id.user", user: "ada" }, extra: 1 } });
    api.register({ body: { auth: { type: "m.login.registration_token", token: "t" } } });
    api.createRoom({ body: { creation_content: { type: "m.space" } } });
    const text: api.EventContents["m.room.message"] = { msgtype: "m.text", body: "hi", "m.mentions": {} };
    api.sendMessage({ roomId: "!r", eventType: "m.room.message", txnId: "1", body: text });
    const place = (content: api.RoomMessageContent): string => content.msgtype === "m.location" ? content.geo_uri : "";
    const plain = (response: api.SyncResponse): Record<string, unknown> => response;
    // @ts-expect-error
    api.ban({ roomId: "!r" });
    // @ts-expect-error
    api.createRoom({ body: { nmae: "Lunch" } });
    // @ts-expect-error
    api.getRoomEvents({ roomId: "!r", dir: "back" });`,
  );
  const program = ts.createProgram([app], {
    strict: true,
    skipLibCheck: true,
    types: [],
    module: ts.ModuleKind.NodeNext,
  });
  const problems = ts.getPreEmitDiagnostics(program);
  expect(problems.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, "\n"))).toEqual([]);
}, 60_000);

test("the generator says what to do without a spec", async () => {
  await expect(readSpec(undefined)).rejects.toThrow(/MATRIX_SPEC_DIR is not set.*v1\.19/);
  await expect(readSpec(await scratchFolder())).rejects.toThrow("has no data/api/client-server");
});

test("the generator finds and mends changed, missing and stale files", async () => {
  const folder = await scratchFolder();
  for (const file of ["edited.ts", "old.ts", "same.ts"]) await writeFile(join(folder, file), "before");
  const files = new Map(Object.entries({ "edited.ts": "after", "new.ts": "after", "same.ts": "before" }));

  const found = await differences(folder, files);
  expect(found).toEqual([
    { file: "edited.ts", problem: "changed" },
    { file: "new.ts", problem: "missing" },
    { file: "old.ts", problem: "stale" },
  ]);
  await write(folder, files, found);
  expect((await readdir(folder)).sort()).toEqual([...files.keys()]);
  expect(await differences(folder, files)).toEqual([]);
});
