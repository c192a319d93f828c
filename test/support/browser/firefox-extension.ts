import type { Page } from "puppeteer-core";
import { expect, onTestFinished, vi } from "vitest";
import { launchFirefox } from "./firefox.js";

/** Loads an unpacked extension in a new profile of Firefox, for the length of the test. */
export async function loadInFirefox(folder: string) {
  // Firefox's switch for drivers that open an extension's pages, or script the browser's own window.
  vi.stubEnv("MOZ_REMOTE_ALLOW_SYSTEM_ACCESS", "1");
  // Without a desktop, only its own notifications can be shown.
  const browser = await launchFirefox({ "alerts.useSystemBackend": false }).finally(() => vi.unstubAllEnvs());
  onTestFinished(() => browser.close());
  const id = await browser.installExtension(folder);

  // Puppeteer has no call for the browser's own window.
  const send = async (method: string, params: object) => (await browser.connection.send(method, params)).result;
  const [{ context }] = (await send("browsingContext.getTree", { "moz:scope": "chrome" })).contexts;
  /** Evaluates `expression` there, with Firefox's own record of the extension as `extension`. */
  async function inspect(expression: string) {
    const { result, exceptionDetails } = await send("script.evaluate", {
      expression: `(async ({ extension }) => JSON.stringify([await (${expression})]))(WebExtensionPolicy.getByID("${id}"))`,
      target: { context },
      awaitPromise: true,
    });
    if (exceptionDetails) throw new Error(exceptionDetails.text);
    return JSON.parse(result.value)[0];
  }
  const base = await inspect("extension.baseURL");

  async function open(path: string): Promise<Page> {
    const page = await browser.newPage();
    page.setDefaultTimeout(40_000);
    // `goto` waits for events that Firefox does not send for an extension's page.
    await send("browsingContext.navigate", { context: page.mainFrame()._id, url: base + path, wait: "complete" });
    return page;
  }

  // A page of the extension with no script in it. It can call the extension's APIs, and wakes nothing.
  const observer = await open("icon.png");

  /** Ends the event page as its idle timer does. */
  async function killWorker(): Promise<void> {
    await expect.poll(() => inspect("extension.backgroundState")).toBe("running");
    const ending = "extension.terminateBackground({ disableResetIdleForTest: true })";
    expect(await inspect(`${ending}.then(() => extension.backgroundState)`)).toBe("stopped");
  }
  return { browser, open, observer, inspect, killWorker };
}
