import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { run } from "../test/support/install/commands.js";
import { withProgress } from "../test/support/install/progress.js";

interface Manifest {
  readonly version?: string;
  readonly dependencies?: Record<string, string>;
}

/** Installs the peers beside this file, unless they are there at the pinned versions. */
export async function installPeers(): Promise<void> {
  const pinned = Object.entries(manifestIn(".").dependencies ?? {});
  if (pinned.every(([name, version]) => manifestIn(`node_modules/${name}`).version === version)) return;
  await withProgress("Installing the peers (once)", () =>
    run("npm", ["ci", "--prefix", import.meta.dirname, "--ignore-scripts", "--no-audit", "--no-fund"]),
  );
}

function manifestIn(folder: string): Manifest {
  const path = join(import.meta.dirname, folder, "package.json");
  return existsSync(path) ? (JSON.parse(readFileSync(path, "utf8")) as Manifest) : {};
}
