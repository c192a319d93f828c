import { linkSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { isExecutable } from "./commands.js";

/**
 * Makes `launcher`, a shell script, by running `install` in a fresh folder beside it. `install` returns the script's
 * command. The launcher appears in one step and last, so an interrupted install is never taken for a finished one,
 * and of two at once the first to finish wins. There is no lock that could be left behind.
 */
export async function installOnce(launcher: string, install: (folder: string) => Promise<string>): Promise<string> {
  const cache = join(launcher, "..");
  mkdirSync(cache, { recursive: true });
  // Listed before the launcher is checked: a process that has ended by now can no longer publish its folder.
  const abandoned = readdirSync(cache).filter(isAbandoned);
  if (isExecutable(launcher)) return launcher;
  for (const name of abandoned) rmSync(join(cache, name), { recursive: true, force: true });

  const folder = mkdtempSync(join(cache, `install-${process.pid}-`));
  try {
    const draft = join(folder, "launcher");
    writeFileSync(draft, `#!/bin/sh\n${await install(folder)} "$@"\n`, { mode: 0o755 });
    linkSync(draft, launcher);
  } catch (error) {
    rmSync(folder, { recursive: true, force: true });
    if (!isExecutable(launcher)) throw error;
  }
  return launcher;
}

export function shellQuote(word: string): string {
  return `'${word.replaceAll("'", `'\\''`)}'`;
}

function isAbandoned(name: string): boolean {
  const pid = /^install-(\d+)-/.exec(name)?.[1];
  if (!pid) return false;
  try {
    process.kill(Number(pid), 0);
    return false;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "ESRCH";
  }
}
