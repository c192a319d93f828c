import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, renameSync } from "node:fs";
import { join, resolve } from "node:path";

const ROOT = resolve(import.meta.dirname, "../../..");

/** The commit that wrote each stored format that has been released. */
export const RELEASED = { 1: "4d085f9" };

/** The `src` folder of a commit. It is unpacked inside the project, so that it finds the project's packages. */
export function sourceAt(commit: string): string {
  const git = (...given: string[]) => execFileSync("git", given, { cwd: ROOT, maxBuffer: 2 ** 28 });
  const builds = join(ROOT, ".cache/builds");
  const folder = join(builds, String(git("rev-parse", "--short=12", `${commit}^{commit}`)).trim());
  if (!existsSync(folder)) {
    mkdirSync(builds, { recursive: true });
    const draft = mkdtempSync(`${folder}-`);
    execFileSync("tar", ["-x", "-C", draft], { input: git("archive", commit, "src") });
    renameSync(draft, folder);
  }
  return join(folder, "src");
}
