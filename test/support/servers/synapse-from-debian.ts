import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { findOnPath, run } from "../install/commands.js";
import { shellQuote } from "../install/install-once.js";
import { withProgress } from "../install/progress.js";

const KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg";
// Authlib is what Synapse needs for SSO, and lxml for link previews.
const PACKAGES = ["matrix-synapse", "python3-authlib", "python3-lxml"];

/**
 * Unpacks Debian unstable's Synapse, with its own Python and C library, into `folder`, and returns the command that
 * runs that Python. Needs no root and changes nothing on the system.
 */
export async function unpackDebianSynapse(folder: string): Promise<string> {
  if (!findOnPath("apt-get") || !findOnPath("dpkg-deb")) throw new Error("this system has no apt-get and dpkg-deb");
  if (!existsSync(KEYRING)) throw new Error("the package debian-archive-keyring is not installed");

  const [apt, root] = [join(folder, "apt"), join(folder, "root")];
  const packages = await download(apt, debianMirror());
  let unpacked = 0;
  await withProgress(
    "Unpacking Synapse",
    async () => {
      for (const file of packages) {
        await run("dpkg-deb", ["--extract", file, root]);
        unpacked++;
      }
    },
    () => `${unpacked} of ${packages.length} packages`,
  );
  rmSync(apt, { recursive: true });

  const loader = findLoader(root);
  const command = [loader, "--library-path", dirname(loader), join(root, "usr/bin/python3")];
  return `PYTHONHOME=${shellQuote(join(root, "usr"))} exec ${command.map(shellQuote).join(" ")}`;
}

/** The mirror is whichever one this machine already uses. */
function debianMirror(): string {
  if (process.env.DEBIAN_MIRROR) return process.env.DEBIAN_MIRROR;
  // Debian's own lists come first: other vendors' addresses end in /debian too.
  const lists = ["/etc/apt/sources.list", "/etc/apt/sources.list.d/debian.sources", "/etc/apt/mirrors/debian.list"];
  for (const list of [...lists.filter(existsSync), ...filesIn("/etc/apt/sources.list.d")]) {
    const mirror = /^[^#\n]*?(https?:\/\/\S+\/debian)\/?(?:\s|$)/m.exec(readFileSync(list, "utf8"))?.[1];
    if (mirror) return mirror;
  }
  throw new Error("apt's sources name no Debian mirror, and DEBIAN_MIRROR is not set");
}

/** With an empty status file, apt takes nothing as installed and so fetches every dependency. */
async function download(apt: string, mirror: string): Promise<string[]> {
  const archives = join(apt, "cache/archives");
  mkdirSync(join(apt, "lists/partial"), { recursive: true });
  mkdirSync(join(archives, "partial"), { recursive: true });
  writeFileSync(join(apt, "status"), "");
  writeFileSync(join(apt, "sources.list"), `deb [signed-by=${KEYRING}] ${mirror} sid main\n`);
  const options = [
    `Dir::Etc::sourcelist=${apt}/sources.list`,
    "Dir::Etc::sourceparts=-",
    `Dir::State::lists=${apt}/lists`,
    `Dir::State::status=${apt}/status`,
    `Dir::Cache=${apt}/cache`,
    "Debug::NoLocking=1",
    "APT::Update::Error-Mode=any",
  ].flatMap((option) => ["-o", option]);
  const aptGet = (...args: string[]): Promise<void> => run("apt-get", ["-qq", ...options, ...args]);

  await withProgress("Reading Debian's package list", () => aptGet("update"));
  await withProgress(
    "Downloading Synapse (about 70 MB, once)",
    () => aptGet("install", "--yes", "--download-only", "--no-install-recommends", ...PACKAGES),
    () => `${megabytes([...filesIn(archives), ...filesIn(join(archives, "partial"))])} MB`,
  );
  return filesIn(archives).filter((file) => file.endsWith(".deb"));
}

function findLoader(root: string): string {
  const loader = filesIn(join(root, "usr/lib"))
    .filter((folder) => folder.includes("-linux-gnu", root.length))
    .flatMap(filesIn)
    .find((file) => /\/ld-linux[^/]*$/.test(file));
  if (!loader) throw new Error("Debian's packages hold no dynamic loader for this processor");
  return loader;
}

function filesIn(folder: string): string[] {
  return existsSync(folder) ? readdirSync(folder).map((name) => join(folder, name)) : [];
}

function megabytes(files: readonly string[]): number {
  const bytes = files.reduce((sum, file) => sum + (statSync(file, { throwIfNoEntry: false })?.size ?? 0), 0);
  return Math.round(bytes / 1e6);
}
