import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import type { TestProject } from "vitest/node";
import manifest from "../../package.json" with { type: "json" };
import { run } from "../support/install/commands.js";

declare module "vitest" {
  interface ProvidedContext {
    tarball: string;
  }
}

/** A global setup, since packing rebuilds `dist`, which two test files must not do at once. */
export default async function setup(project: TestProject): Promise<() => void> {
  const folder = mkdtempSync(join(tmpdir(), "matrix-stores-"));
  await run("npm", ["pack", fileURLToPath(new URL("../..", import.meta.url)), "--pack-destination", folder]);
  project.provide("tarball", join(folder, `${manifest.name}-${manifest.version}.tgz`));
  return () => rmSync(folder, { recursive: true });
}
