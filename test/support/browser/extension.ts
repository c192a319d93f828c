import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { chromium, type Page } from "playwright-core";
import { expect, onTestFinished } from "vitest";
import { launchOptions } from "./browser.js";

/** Loads an unpacked extension in a new profile, for the length of the test. */
export async function loadExtension(folder: string) {
  const profile = mkdtempSync(join(tmpdir(), "profile-"));
  const options = launchOptions();
  const context = await chromium.launchPersistentContext(profile, {
    ...options,
    args: [...options.args, `--load-extension=${folder}`],
    ignoreDefaultArgs: ["--disable-extensions"],
    viewport: { width: 360, height: 480 },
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
  let workerStatus: string | undefined;
  devtools.on("ServiceWorker.workerVersionUpdated", ({ versions }) => {
    workerStatus = versions.find(({ scriptURL }) => scriptURL === worker.url())?.runningStatus ?? workerStatus;
  });
  await devtools.send("ServiceWorker.enable");

  async function killWorker(): Promise<void> {
    await devtools.send("ServiceWorker.stopAllWorkers");
    await expect.poll(() => workerStatus).toBe("stopped");
  }
  return { context, open, observer, killWorker };
}
