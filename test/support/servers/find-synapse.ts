import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { findOnPath, isExecutable } from "../install/commands.js";
import { installOnce } from "../install/install-once.js";
import { unpackDebianSynapse } from "./synapse-from-debian.js";
import { pipInstallSynapse } from "./synapse-from-pip.js";

const ADVICE = `Install Python 3.10 or later with its venv module (macOS: brew install python; Ubuntu: sudo apt-get install
python3-venv; Windows: use WSL) and try again. Or install Synapse yourself and name its Python:
  python3 -m venv ~/synapse && ~/synapse/bin/pip install "matrix-synapse[oidc,url-preview]"
  export SYNAPSE_PYTHON=~/synapse/bin/python`;

let found: Promise<string> | undefined;

/** The path of a Python that can import Synapse: `SYNAPSE_PYTHON`, else Debian's unpacked, else pip's. */
export function findSynapse(): Promise<string> {
  return (found ??= search());
}

async function search(): Promise<string> {
  const setting = process.env.SYNAPSE_PYTHON;
  if (setting) {
    const python = isExecutable(setting) ? resolve(setting) : findOnPath(setting);
    if (python) return python;
    throw new Error(`SYNAPSE_PYTHON is ${setting}, which is not a program. Name a Python with Synapse, or unset it.`);
  }

  const cache = resolve(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"));
  const sources = [
    { name: "Debian's packages", launcher: join(cache, "synapse-unpacked/python"), install: unpackDebianSynapse },
    { name: "pip", launcher: join(cache, "synapse-venv/python"), install: pipInstallSynapse },
  ];
  const installed = sources.find(({ launcher }) => isExecutable(launcher));
  if (installed) return installed.launcher;

  const failures: string[] = [];
  for (const { name, launcher, install } of sources) {
    try {
      return await installOnce(launcher, install);
    } catch (error) {
      const reason = error instanceof Error ? error.message : String(error);
      failures.push(`- from ${name}: ${reason.replaceAll("\n", "\n    ")}`);
    }
  }
  throw new Error(`Could not get Synapse\n${failures.join("\n")}\n${ADVICE}`);
}
