import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { Readable, Writable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { untilQuiet } from "../quiet.js";
import { DevTools } from "./devtools.js";

/** Not the system's folder for temporary files, which may be in memory. */
export const CACHE = join(import.meta.dirname, "../../.cache/bench");

const FLAGS = [
  "--headless",
  "--remote-debugging-pipe",
  "--no-sandbox",
  "--no-first-run",
  "--no-startup-window",
  "--password-store=basic",
  "--use-mock-keychain",
  "--disable-gpu",
  "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIOmniboxFullPopup,PreloadTopChromeWebUI",
  "--disable-dev-shm-usage",
  "--disable-extensions",
  "--disable-component-update",
  "--disable-component-extensions-with-background-pages",
  "--disable-background-networking",
  "--disable-background-timer-throttling",
  "--disable-renderer-backgrounding",
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];
const PATIENCE_MS = 10_000;

export interface Chromium {
  readonly devTools: DevTools;
  /** Waits until the browser's processes are all but idle, so that one step does not pay for the last. */
  readonly quiet: () => Promise<void>;
  readonly close: () => Promise<void>;
}

/** Starts a browser on a new profile on disk, which goes when it closes. */
export function launchChromium(program: string): Chromium {
  mkdirSync(CACHE, { recursive: true });
  const profile = mkdtempSync(join(CACHE, "profile-"));
  // It exits by itself when the pipe closes, so it cannot outlive this process.
  const child = spawn(program, [...FLAGS, `--user-data-dir=${profile}`], {
    stdio: ["ignore", "ignore", "ignore", "pipe", "pipe"],
  });
  const exited = once(child, "exit");
  const devTools = new DevTools(child.stdio[3] as Writable, child.stdio[4] as Readable);
  const send = devTools.session();
  const destroy = (): void => {
    child.kill("SIGKILL");
    rmSync(profile, { recursive: true, force: true, maxRetries: 10 });
  };
  process.once("exit", destroy);

  const busyMs = async (): Promise<number> =>
    (await send("SystemInfo.getProcessInfo")).processInfo.reduce((sum, { cpuTime }) => sum + cpuTime * 1000, 0);
  return {
    devTools,
    quiet: async () => void (await untilQuiet(busyMs, PATIENCE_MS)),
    async close() {
      void send("Browser.close").catch(() => undefined);
      await Promise.race([exited, sleep(PATIENCE_MS, undefined, { ref: false })]);
      process.off("exit", destroy);
      destroy();
    },
  };
}
