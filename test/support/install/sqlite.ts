import { execFileSync } from "node:child_process";
import { existsSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { run } from "./commands.js";
import { installOnce, shellQuote } from "./install-once.js";
import { withProgress } from "./progress.js";

// `diskStorage` has two drivers, and the tests run both. Neither is a development dependency, since each install of the
// package from git would then compile SQLite.

const ROOT = resolve(import.meta.dirname, "../../..");
const CACHE = resolve(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"));
const DRIVER = "better-sqlite3";

const hasBuiltInSqlite = (): boolean => process.getBuiltinModule("node:sqlite") !== undefined;

function installPackage(name: string, version: string, commandIn: (folder: string) => string): Promise<string> {
  const launcher = join(CACHE, `${name}-${version}-for-node-${process.versions.modules}`, "run");
  return installOnce(launcher, async (folder) => {
    writeFileSync(join(folder, "package.json"), "{}");
    // Where there is no prebuilt binary, this compiles in a fifth of the time.
    const unoptimized = { CFLAGS: "-O0", CXXFLAGS: "-O0" };
    const args = ["install", "--prefix", folder, "--no-audit", "--no-fund", `${name}@${version}`];
    await withProgress(`Installing ${name} (once)`, () => run("npm", args, unoptimized));
    return commandIn(join(folder, "node_modules", name));
  });
}

/** Makes `diskStorage` work in this Node, by linking `better-sqlite3` into the project if it has no SQLite of its own. */
export async function provideSqlite(): Promise<void> {
  const link = join(ROOT, "node_modules", DRIVER);
  if (hasBuiltInSqlite() || existsSync(link)) return;
  const launcher = await installPackage(DRIVER, "12", (folder) => `exec echo ${shellQuote(folder)}`);
  rmSync(link, { force: true });
  symlinkSync(execFileSync(launcher, { encoding: "utf8" }).trim(), link);
}

/** A Node that has `node:sqlite`. */
export async function findNodeWithSqlite(): Promise<string> {
  if (hasBuiltInSqlite()) return process.execPath;
  return installPackage("node", "22", (folder) => `exec ${shellQuote(join(folder, "bin/node"))}`);
}
