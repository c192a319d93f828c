import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { chromium } from "playwright-core";
import { findOnPath, isExecutable, run } from "../install/commands.js";
import { withProgress } from "../install/progress.js";

const COMMANDS = ["chromium", "chromium-browser", "google-chrome-stable", "google-chrome", "microsoft-edge"];

const ADVICE = `Install one, or set CHROMIUM_PATH to the program:
  Debian:     sudo apt-get install chromium
  Fedora:     sudo dnf install chromium
  macOS:      brew install --cask google-chrome
  any system: npx playwright-core install chromium`;

/** The path of a Chromium: `CHROMIUM_PATH`, else on PATH or in the usual places, else Debian's, installed as root. */
export async function findBrowser(): Promise<string> {
  const setting = process.env.CHROMIUM_PATH;
  if (setting) {
    if (isExecutable(setting)) return setting;
    throw new Error(`CHROMIUM_PATH is ${setting}, which is not a program. Name Chromium or Chrome, or unset it.`);
  }

  if (!installedBrowser() && process.getuid?.() === 0 && isDebian()) {
    await withProgress("Installing Debian's Chromium (once)", installChromium).catch((cause: unknown) => {
      throw new Error(`The browser tests need Chromium, and apt-get could not install it. ${ADVICE}`, { cause });
    });
  }
  const browser = installedBrowser();
  if (!browser) throw new Error(`The browser tests need Chromium or Chrome, and found neither. ${ADVICE}`);
  return browser;
}

function installedBrowser(): string | undefined {
  const windowsFolders = [process.env.PROGRAMFILES, process.env.LOCALAPPDATA].filter((folder) => folder !== undefined);
  return [
    ...COMMANDS.flatMap((command) => findOnPath(command) ?? []),
    "/usr/bin/chromium",
    "/snap/bin/chromium",
    "/opt/google/chrome/chrome",
    "/Applications/Chromium.app/Contents/MacOS/Chromium",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    ...windowsFolders.map((folder) => join(folder, "Google/Chrome/Application/chrome.exe")),
    chromium.executablePath(),
  ].find(isExecutable);
}

/** Ubuntu has apt-get too, but its Chromium package only points at a snap. */
function isDebian(): boolean {
  return existsSync("/etc/os-release") && /^ID=debian$/m.test(readFileSync("/etc/os-release", "utf8"));
}

async function installChromium(): Promise<void> {
  const install = ["-qq", "-o", "DPkg::Lock::Timeout=300", "install", "--yes", "--no-install-recommends", "chromium"];
  // An update fails when another is running or one source is down. The install says whether that mattered.
  await run("apt-get", ["-qq", "update"]).catch(() => undefined);
  await run("apt-get", install, { DEBIAN_FRONTEND: "noninteractive" });
}
