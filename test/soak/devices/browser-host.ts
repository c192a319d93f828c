import { fileURLToPath } from "node:url";
import { buildModules, serveModules } from "../../support/browser/modules.js";
import { createProfile } from "../../support/browser/profile.js";
import { aliasUnderTest } from "../build.js";
import { remote, type Host } from "./host.js";

/** The pages of our app and of matrix-js-sdk. */
export async function startSites() {
  const serve = async (entry: string, script: string) =>
    serveModules(await buildModules([fileURLToPath(new URL(entry, import.meta.url))], aliasUnderTest()), script);
  const [ours, theirs] = await Promise.all([
    serve("app-page.ts", "app-page.js"),
    serve("js-sdk-page.ts", "js-sdk-page.js"),
  ]);
  return { chromium: ours.url, "js-sdk": theirs.url, stop: () => (ours.stop(), theirs.stop()) };
}

/** A Chromium profile on disk. Tabs are its pages, and switching it off kills its processes. */
export function browserHost(url: string): Host {
  const profile = createProfile();
  let running: ReturnType<typeof profile.start> | undefined;
  return {
    async open(tell) {
      const context = await (running ??= profile.start());
      const page = await context.newPage();
      let isDead = false;
      page.on("close", () => (isDead = true));
      page.on("pageerror", ({ name, message }) => tell("error", `Uncaught ${name}: ${message}`));
      await page.exposeFunction("tell", tell);
      await page.goto(url);
      await page.waitForFunction(() => "app" in globalThis);
      return {
        app: remote(async (method, given) => {
          // Playwright would drop an error's name.
          const { value, error } = await page.evaluate(
            ([method, given]) =>
              (async () => globalThis["app"][method](...given))().then(
                (value) => ({ value, error: undefined }),
                ({ name, message }) => ({ value: undefined, error: { name, message } }),
              ),
            [method, given] as const,
          );
          if (error) throw Object.assign(new Error(), error);
          return value;
        }),
        get isDead() {
          return isDead;
        },
        kill: () => ((isDead = true), page.close()),
      };
    },
    async powerOff() {
      if (await running) await profile.kill();
      running = undefined;
    },
    leftovers: () => [],
    dispose: profile.remove,
  };
}
