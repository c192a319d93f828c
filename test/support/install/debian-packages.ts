import { existsSync, readFileSync } from "node:fs";
import { run } from "./commands.js";
import { withProgress } from "./progress.js";

/** As root on Debian. Ubuntu has apt-get too, but its browser packages only point at snaps. */
export function canInstallPackages(): boolean {
  const release = "/etc/os-release";
  return process.getuid?.() === 0 && existsSync(release) && /^ID=debian$/m.test(readFileSync(release, "utf8"));
}

export function installPackages(packages: readonly string[]): Promise<void> {
  const install = ["-qq", "-o", "DPkg::Lock::Timeout=300", "install", "--yes", "--no-install-recommends", ...packages];
  return withProgress(`Installing Debian's ${packages.join(", ")} (once)`, async () => {
    // An update fails when another is running or one source is down. The install says whether that mattered.
    await run("apt-get", ["-qq", "update"]).catch(() => undefined);
    await run("apt-get", install, { DEBIAN_FRONTEND: "noninteractive" });
  });
}
