import { execFile } from "node:child_process";
import { randomUUID } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { chromium, type Page } from "playwright-core";
import { beforeAll, expect, onTestFinished } from "vitest";
import { launchOptions } from "./browser.js";

/** Builds the example for a file's tests. Returns the folder that it will be in. */
export function builtExtension(): string {
  const folder = join(tmpdir(), `extension-${randomUUID()}`);
  const env = { ...process.env, NODE_ENV: "production" };
  beforeAll(async () => {
    await promisify(execFile)("npm", ["run", "build:extension", "--", "--outDir", folder], { env });
    return () => rmSync(folder, { recursive: true });
  });
  return folder;
}

/** Loads an unpacked extension in a new profile, for the length of the test. */
export async function loadExtension(folder: string) {
  const profile = mkdtempSync(join(tmpdir(), "profile-"));
  const options = launchOptions();
  const context = await chromium.launchPersistentContext(profile, {
    ...options,
    args: [...options.args, `--load-extension=${folder}`],
    ignoreDefaultArgs: ["--disable-extensions"],
    viewport: { width: 360, height: 540 },
  });
  context.setDefaultTimeout(40_000);
  const uncaught: Error[] = [];
  context.on("weberror", (event) => uncaught.push(event.error()));
  onTestFinished(async () => {
    await context.close();
    rmSync(profile, { recursive: true, maxRetries: 5 });
    expect(uncaught).toEqual([]);
  });
  const worker = context.serviceWorkers()[0] ?? (await context.waitForEvent("serviceworker"));

  async function open(path: string): Promise<Page> {
    const page = await context.newPage();
    await page.goto(new URL(path, worker.url()).href);
    return page;
  }

  // A page of the extension with no script in it. It can call the extension's APIs, and wakes nothing.
  const observer = await open("manifest.json");
  const devtools = await context.newCDPSession(observer);
  const statuses: string[] = [];
  devtools.on("ServiceWorker.workerVersionUpdated", ({ versions }) => {
    for (const { scriptURL, runningStatus } of versions) if (scriptURL === worker.url()) statuses.push(runningStatus);
  });
  await devtools.send("ServiceWorker.enable");

  /** An open page of the example brings it back at once. */
  async function killWorker(): Promise<void> {
    await expect.poll(() => statuses.at(-1)).toBe("running");
    statuses.length = 0;
    await devtools.send("ServiceWorker.stopAllWorkers");
    await expect.poll(() => statuses).toContain("stopped");
  }
  return { context, open, observer, killWorker };
}
