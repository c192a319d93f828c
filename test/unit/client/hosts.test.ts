import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { getTokenOwner } from "matrix-stores/api";
import { expect, test, vi } from "vitest";
import { scriptedClient } from "../../support/clients/clients.js";

// Each process compiles the package anew.
vi.setConfig({ testTimeout: 60_000 });

/** Runs a module in a process of its own, which has to end by itself. */
async function inNode(program: string) {
  const flags = ["--import", "tsx", "--input-type=module", "-e", program];
  const { stdout, stderr } = await promisify(execFile)(process.execPath, flags, { timeout: 50_000 });
  return stdout + stderr;
}

test("importing twice on a server and making clients sets no global of ours, starts no timer and logs nothing", async () => {
  const output = await inNode(`
    import { tsImport } from "tsx/esm/api";
    import { builtinModules } from "node:module";
    const keys = () => Reflect.ownKeys(globalThis).filter((key) => !builtinModules.includes(key));
    const globals = () => new Map(keys().map((key) => [key, globalThis[key]]));
    const calls = [];
    for (const name of ["setTimeout", "setInterval", "fetch", "BroadcastChannel"]) {
      globalThis[name] = function () { calls.push(name); };
    }
    // Node defines some globals only once others have been read.
    globals();
    const before = globals();
    const copies = [await import("./src/index.ts"), await tsImport("./src/index.ts", import.meta.url)];
    for (const entry of ["api/index", "oauth", "extension/index"]) await import("./src/" + entry + ".ts");
    for (const { createClient } of copies) createClient().rooms$.subscribe();
    const touched = [...globals()].filter(([key, value]) => !Object.is(before.get(key), value));
    const isTwice = copies[0].createClient !== copies[1].createClient;
    console.log(JSON.stringify({ isTwice, calls, touched: touched.map(([key]) => String(key)) }));`);
  // Zod sets these two as it loads, so that its copies share their settings.
  const touched = ["__zod_globalConfig", "__zod_globalRegistry"];
  expect(JSON.parse(output)).toEqual({ isTwice: true, calls: [], touched });
});

test("a process whose leader and follower have stopped has nothing left to wait for", async () => {
  const output = await inNode(`
    import "fake-indexeddb/auto";
    import { filter, firstValueFrom } from "rxjs";
    import { createClient } from "./src/index.ts";
    import { createScript } from "matrix-stores/testing";
    const { fetch } = createScript();
    const tabs = [createClient({ fetch }), createClient({ fetch })];
    await tabs[0].signIn({ homeserver: "https://example.org", userId: "@me:example.org", deviceId: "D", accessToken: "t" });
    for (const client of tabs) {
      await client.start();
      await firstValueFrom(client.sync$.pipe(filter(({ status }) => status === "live")));
    }
    await Promise.all(tabs.map((client) => client.stop()));
    console.log(process.getActiveResourcesInfo().filter((kind) => kind === "Timeout").length);`);
  expect(output).toBe("0\n");
});

test("many requests at once do not make Node warn of a listener leak", async () => {
  const { client, script } = await scriptedClient();
  script.on(/whoami$/, () => ({}));
  const warn = vi.spyOn(process, "emitWarning");
  await Promise.all(Array.from({ length: 30 }, () => client.request(getTokenOwner())));
  expect(warn).not.toHaveBeenCalled();
});

test("a poll ends within the 30 seconds that an extension's worker allows a request", async () => {
  const { script } = await scriptedClient();
  const timeout = Number((await script.nth(/\/sync$/, 2)).url.searchParams.get("timeout"));
  expect(timeout).toBeGreaterThan(0);
  expect(timeout).toBeLessThan(30_000);
});
