import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { sourceAt } from "../../test/support/install/released.js";
import { breakingChanges, type Manifest } from "./breaking-changes.js";

/** The release whose public API must keep working. */
const BASELINE = "4d085f9";
/** Types that users get from the library and pass back, but never build. Only these inputs may gain required properties. */
const HANDLES = ["Client", "Room", "Store", "TimelineItem", "EventItem", "Capabilities"];

const root = fileURLToPath(new URL("../..", import.meta.url));
const parse = (json: Buffer): Manifest => JSON.parse(String(json)) as Manifest;

const problems = breakingChanges(
  {
    manifest: parse(execFileSync("git", ["show", `${BASELINE}:package.json`], { cwd: root })),
    source: sourceAt(BASELINE),
  },
  { manifest: parse(readFileSync(join(root, "package.json"))), source: join(root, "src") },
  HANDLES,
);
if (problems.length > 0) {
  console.error(`These changes would break code that was written for ${BASELINE}:\n${problems.join("\n")}`);
  process.exitCode = 1;
}
