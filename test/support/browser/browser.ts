import { chromium, type Browser, type Page, type Route } from "playwright-core";
import { expect, inject, onTestFinished } from "vitest";

const LOOPBACK_ONLY = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost";

const DISABLED_FEATURES = [
  // Even headless, each window starts a renderer for the address bar, at a second of processor time.
  "WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIOmniboxFullPopup,PreloadTopChromeWebUI,InitialWebUI,WebUIReloadButton",
  "SpareRendererForSitePerProcess",
  // Chromium reads only the last such flag, so what Playwright turns off is repeated.
  "AvoidCorsURLLoaderRestartOnRedirect,AvoidUnnecessaryBeforeUnloadCheckSync,DestroyProfileOnBrowserClose,PaintHolding",
  "HttpsFirstBalancedModeAutoEnable,HttpsUpgrades,ThirdPartyStoragePartitioning",
  "DialMediaRouteProvider,GlobalMediaControls,LensOverlay,MediaRouter,OptimizationHints,Translate",
].join(",");

export function launchOptions(): { executablePath: string; args: string[] } {
  const args = ["--disable-gpu", "--disable-quic", `--disable-features=${DISABLED_FEATURES}`, LOOPBACK_ONLY];
  return { executablePath: inject("browserPath"), args };
}

export function launchBrowser(): Promise<Browser> {
  return chromium.launch(launchOptions());
}

/** Opens `url` in a profile of its own, for the length of the test. An uncaught error in the page fails the test. */
export async function openPage(browser: Browser, url: string): Promise<Page> {
  const context = await browser.newContext();
  context.setDefaultTimeout(40_000);
  const uncaught: Error[] = [];
  context.on("weberror", (event) => uncaught.push(event.error()));
  onTestFinished(async () => {
    await context.close();
    expect(uncaught).toEqual([]);
  });
  const page = await context.newPage();
  await page.goto(url);
  return page;
}

/** Refuses new requests to `origin` from the page's profile, and returns what ends that. Those under way go on. */
export async function makeUnreachable(page: Page, origin: string): Promise<() => Promise<void>> {
  const refuse = (route: Route): Promise<void> => route.abort("connectionrefused");
  await page.context().route(`${origin}/**`, refuse);
  return () => page.context().unroute(`${origin}/**`, refuse);
}
