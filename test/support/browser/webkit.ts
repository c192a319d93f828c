import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { By, Capabilities, error as errors, WebDriver, type WebElement } from "selenium-webdriver";
import { Executor, HttpClient } from "selenium-webdriver/http/index.js";
import { DriverService } from "selenium-webdriver/remote/index.js";
import { inject } from "vitest";
import { freePort } from "../servers/ports.js";
import { COMMAND_TIMEOUT_MS, type Engine } from "./engine.js";

/**
 * WebKitGTK's MiniBrowser, over WebDriver. It has no background services, so it connects only where a page does.
 * A driven WebKit keeps its data in memory, as in a private window, and its new tabs stay in the background.
 */
export async function startWebKit(): Promise<Engine> {
  const { driver, stop } = await startSession();
  // WebDriver has one current tab, so commands take turns. The first tab stays, since the session ends with its last.
  const first = await driver.getWindowHandle();
  let last: Promise<unknown> = Promise.resolve();
  function inTab<T>(handle: string, command: () => Promise<T>): Promise<T> {
    const result = last.then(() => driver.switchTo().window(handle)).then(command);
    last = result.catch(() => undefined);
    return result;
  }

  /** The driver's wait for an element fails if the page leaves meanwhile, as it does after a click on a link. */
  const find = (selector: string): Promise<WebElement> =>
    driver.findElement(By.css(selector)).catch((cause: unknown) => {
      if (cause instanceof errors.NoSuchFrameError) return find(selector);
      throw cause;
    });

  return {
    async openTab(url) {
      const handle = await inTab(first, async () => {
        await driver.switchTo().newWindow("tab");
        await driver.get(url);
        return driver.getWindowHandle();
      });
      return {
        evaluate: (work, ...given) => inTab(handle, () => driver.executeScript(work, ...given)),
        type: (selector, text) => inTab(handle, async () => (await find(selector)).sendKeys(text)),
        click: (selector) => inTab(handle, async () => (await find(selector)).click()),
        reload: () => inTab(handle, () => driver.navigate().refresh()),
        close: () => inTab(handle, () => driver.close()),
      };
    },
    close: () => driver.quit().finally(stop),
  };
}

async function startSession(): Promise<{ driver: WebDriver; stop: () => Promise<void> }> {
  const display = await startDisplay();
  const home = mkdtempSync(join(tmpdir(), "webkit-"));
  const port = await freePort();
  const service = new DriverService(inject("engines").WebKit, {
    hostname: "127.0.0.1",
    port,
    args: [`--port=${port}`],
    // None of the desktop's settings, so that it finds no proxy, session bus or other display.
    env: { PATH: process.env.PATH, HOME: home, DISPLAY: display.name, WEBKIT_DISABLE_COMPOSITING_MODE: "1" },
  });
  const stop = async (): Promise<void> => {
    await service.kill();
    await display.stop();
    rmSync(home, { recursive: true, maxRetries: 5 });
  };
  try {
    const executor = new Executor(new HttpClient(await service.start()));
    const timeouts = { implicit: COMMAND_TIMEOUT_MS, script: COMMAND_TIMEOUT_MS, pageLoad: COMMAND_TIMEOUT_MS };
    const driver = WebDriver.createSession(executor, new Capabilities({ timeouts }));
    await driver.getSession();
    return { driver, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

/** WebKitGTK has no headless mode. The browser ends with its display. */
async function startDisplay(): Promise<{ name: string; stop: () => Promise<unknown> }> {
  const args = ["-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1280x900x24"];
  const xvfb = spawn("Xvfb", args, { stdio: ["ignore", "pipe", "ignore"] });
  const kill = (): boolean => xvfb.kill();
  process.once("exit", kill);
  const ended = once(xvfb, "exit").finally(() => process.off("exit", kill));
  for await (const number of createInterface(xvfb.stdout)) return { name: `:${number}`, stop: () => (kill(), ended) };
  throw new Error("Xvfb ended before it had a display for WebKit.");
}
