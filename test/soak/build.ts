import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { aliasTo, sourceAlias } from "../../examples/source-alias.js";
import { sourceAt } from "../support/install/released.js";

/** Leads the package's names to `SOAK_BUILD`: a commit, or a copy of `src` inside the project. Default: `src`. */
export function aliasUnderTest(build = process.env.SOAK_BUILD) {
  if (!build) return sourceAlias;
  try {
    return aliasTo(existsSync(resolve(build, "index.ts")) ? resolve(build) : sourceAt(build));
  } catch (cause) {
    throw new Error(`SOAK_BUILD must be a commit or a folder with an index.ts, and is "${build}".`, { cause });
  }
}
