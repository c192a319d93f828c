import { launch, type Browser } from "puppeteer-core";
import { inject } from "vitest";
import { COMMAND_TIMEOUT_MS, type Engine } from "./engine.js";

const PREFERENCES = {
  // With no names and no proxy, its background services have nowhere to go. 127.0.0.1 needs neither.
  "network.dns.disabled": true,
  "network.proxy.type": 0,
  // Spare processes cost processor time, and most are never used.
  "dom.ipc.processPrelaunch.enabled": false,
  "browser.newtab.preload": false,
};

/** Stock Firefox in a new profile, over WebDriver BiDi. Its `installExtension` takes an unpacked extension's folder. */
export function launchFirefox(preferences: Record<string, unknown> = {}): Promise<Browser> {
  return launch({
    browser: "firefox",
    executablePath: inject("engines").Firefox,
    extraPrefsFirefox: { ...PREFERENCES, ...preferences },
    timeout: 90_000,
  });
}

export async function startFirefox(): Promise<Engine> {
  const browser = await launchFirefox();
  return {
    async openTab(url) {
      const page = await browser.newPage();
      page.setDefaultTimeout(COMMAND_TIMEOUT_MS);
      await page.goto(url);
      return {
        evaluate: (work, ...given) => page.evaluate(work, ...given),
        type: (selector, text) => page.locator(selector).fill(text),
        click: (selector) => page.locator(selector).click(),
        reload: async () => void (await page.reload()),
        close: () => page.close(),
      };
    },
    close: () => browser.close(),
  };
}
