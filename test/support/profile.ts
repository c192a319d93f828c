import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { chromium, type BrowserContext, type Page } from "playwright-core";
import { onTestFinished } from "vitest";
import { launchOptions } from "./browser.js";

/** A profile on disk, for the length of the test. Each `launch` is a new browser on it, showing `url`. */
export function diskProfile(url: string) {
  const folder = mkdtempSync(join(tmpdir(), "profile-"));
  let context: BrowserContext | undefined;
  onTestFinished(async () => {
    await context?.close();
    rmSync(folder, { recursive: true, maxRetries: 5 });
  });
  return {
    folder,
    async launch(): Promise<Page> {
      context = await chromium.launchPersistentContext(folder, launchOptions());
      const page = await context.newPage();
      await page.goto(url);
      return page;
    },
    /** Ends all of this browser's processes at once, with no chance to save anything. */
    async kill(): Promise<void> {
      const devtools = await context!.browser()!.newBrowserCDPSession();
      const { processInfo } = await devtools.send("SystemInfo.getProcessInfo");
      const closed = context!.waitForEvent("close");
      // Playwright starts the browser as the leader of a process group of its own.
      process.kill(-processInfo.find(({ type }) => type === "browser")!.id, "SIGKILL");
      await closed;
    },
  };
}
