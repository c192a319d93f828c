import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { fileURLToPath } from "node:url";
import type { Session } from "matrix-stores";
import type { Browser, Page } from "playwright-core";
import { build, type Rolldown } from "vite";
import { expect } from "vitest";
import { sourceAlias } from "../../../examples/source-alias.js";
import { openPage } from "./browser.js";

export interface TabSite {
  url: string;
  stop: () => void;
}

/** One classic script of a module and all that it imports. `entry` is relative to this folder, or a `file:` URL. */
async function bundle(entry: string | URL): Promise<string> {
  const lib = { entry: fileURLToPath(new URL(entry, import.meta.url)), formats: ["iife" as const], name: "bundle" };
  const [result] = (await build({
    configFile: false,
    logLevel: "error",
    resolve: { alias: [...sourceAlias] },
    build: { write: false, minify: false, lib },
  })) as Rolldown.RolldownOutput[];
  return result!.output[0].code;
}

/** Serves an empty page that runs `page`, which is `tab-page.ts` or a module that imports it, and `/worker.js`. */
export async function serveTabSite(page: string | URL = "tab-page.ts"): Promise<TabSite> {
  const scripts = new Map([
    ["/page.js", await bundle(page)],
    ["/worker.js", await bundle("tab-worker.ts")],
  ]);
  const server = createServer((request, response) => {
    const script = scripts.get(request.url!);
    response.setHeader("content-type", `text/${script ? "javascript" : "html"}; charset=utf-8`);
    response.end(script ?? '<!doctype html><script src="/page.js"></script>');
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const stop = () => void server.close().closeAllConnections();
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`, stop };
}

/** One more page in the same profile. It has no client yet. */
export async function openBeside(page: Page): Promise<Page> {
  const next = await page.context().newPage();
  await next.goto(page.url());
  return next;
}

/** Started tabs in a new profile. With a session they are live: the first leads, and the rest are next in order. */
export async function openTabs(browser: Browser, site: TabSite, count: number, session?: Session): Promise<Page[]> {
  const first = await openPage(browser, site.url);
  const pages = [first, ...(await Promise.all(Array.from({ length: count - 1 }, () => openBeside(first))))];
  for (const page of pages) {
    await page.evaluate(() => tab.create().start());
    if (!session) continue;
    if (page === first) await page.evaluate((session) => tab.client.signIn(session), session);
    await expect.poll(() => syncStatusIn(page)).toBe("live");
  }
  return pages;
}

export const syncStatusIn = (page: Page) => page.evaluate(() => tab.client.sync$.get().status);
export const errorsIn = (page: Page) => page.evaluate(() => tab.errors.map((error) => error.message));
export const bodiesIn = (page: Page, roomId: string) =>
  page.evaluate(async (roomId) => (await tab.messages(roomId)).map((item) => item.content.body), roomId);
export const announcedIn = (page: Page) => page.evaluate(() => tab.events.flatMap((event) => event.content.body ?? []));
export const requestsOf = async (page: Page, pattern: RegExp) =>
  (await page.evaluate(() => tab.requests)).filter((line) => pattern.test(line));
export const sendFrom = (page: Page, roomId: string, text: string) =>
  page.evaluate(({ roomId, text }) => tab.client.room(roomId).sendText(text), { roomId, text });

/** Waits until `read` gives `expected` in each of the pages. */
export async function expectInAll<T>(pages: Page[], read: (page: Page) => Promise<T>, expected: T): Promise<void> {
  await expect.poll(() => Promise.all(pages.map(read))).toEqual(pages.map(() => expected));
}

export async function crash(page: Page): Promise<void> {
  const devtools = await page.context().newCDPSession(page);
  // The command is never answered, since what would answer is gone.
  devtools.send("Page.crash").catch(() => undefined);
  await page.waitForEvent("crash");
}

/**
 * Stops a leader during a poll, when it has no transaction open, and leaves it its lock. Returns what lets it go on.
 * This takes the debugger, since headless Chromium accepts `Page.setWebLifecycleState` and runs on.
 */
export async function freeze(leader: Page): Promise<() => Promise<unknown>> {
  const devtools = await leader.context().newCDPSession(leader);
  await devtools.send("Debugger.enable");
  const paused = new Promise((resolve) => devtools.once("Debugger.paused", resolve));
  const expression = "setTimeout(function check() { if (tab.isAtRest()) debugger; else setTimeout(check); })";
  void devtools.send("Runtime.evaluate", { expression });
  await paused;
  return () => devtools.send("Debugger.resume");
}
