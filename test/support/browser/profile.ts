import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { chromium, type BrowserContext, type Page } from "playwright-core";
import { onTestFinished } from "vitest";
import { launchOptions } from "./browser.js";

/** A profile on disk. Each `start` is a new browser on it. */
export function createProfile() {
  const folder = mkdtempSync(join(tmpdir(), "profile-"));
  let context: BrowserContext | undefined;
  return {
    folder,
    start: async () => (context = await chromium.launchPersistentContext(folder, launchOptions())),
    /** Ends all of this browser's processes at once, with no chance to save anything. */
    async kill(): Promise<void> {
      const devtools = await context!.browser()!.newBrowserCDPSession();
      const { processInfo } = await devtools.send("SystemInfo.getProcessInfo");
      const closed = context!.waitForEvent("close");
      // Playwright starts the browser as the leader of a process group of its own.
      process.kill(-processInfo.find(({ type }) => type === "browser")!.id, "SIGKILL");
      await closed;
    },
    async remove(): Promise<void> {
      await context?.close();
      rmSync(folder, { recursive: true, maxRetries: 5 });
    },
  };
}

/** A profile for the length of the test. Each `launch` is a new browser on it, showing `url`. */
export function diskProfile(url: string) {
  const profile = createProfile();
  onTestFinished(profile.remove);
  return {
    ...profile,
    async launch(): Promise<Page> {
      const page = await (await profile.start()).newPage();
      await page.goto(url);
      return page;
    },
  };
}
