import { join } from "node:path";
import { chromium } from "playwright-core";
import { findOnPath, isExecutable, programFromSetting } from "../install/commands.js";
import { canInstallPackages, installPackages } from "../install/debian-packages.js";

const COMMANDS = ["chromium", "chromium-browser", "google-chrome-stable", "google-chrome", "microsoft-edge"];

const ADVICE = `Install one, or set CHROMIUM_PATH to the program:
  Debian:     sudo apt-get install chromium
  Fedora:     sudo dnf install chromium
  macOS:      brew install --cask google-chrome
  any system: npx playwright-core install chromium`;

/** The path of a Chromium: `CHROMIUM_PATH`, else on PATH or in the usual places, else Debian's, installed as root. */
export async function findBrowser(): Promise<string> {
  const packages = missingChromiumPackages();
  if (packages.length > 0 && canInstallPackages()) {
    await installPackages(packages).catch((cause: unknown) => {
      throw new Error(`The browser tests need Chromium, and apt-get could not install it. ${ADVICE}`, { cause });
    });
  }
  const browser = installedBrowser();
  if (!browser) throw new Error(`The browser tests need Chromium or Chrome, and found neither. ${ADVICE}`);
  return browser;
}

export function missingChromiumPackages(): string[] {
  return installedBrowser() ? [] : ["chromium"];
}

function installedBrowser(): string | undefined {
  const setting = programFromSetting("CHROMIUM_PATH", "Chromium or Chrome");
  if (setting) return setting;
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
