import { join } from "node:path";
import { findOnPath, run } from "../install/commands.js";
import { shellQuote } from "../install/install-once.js";
import { withProgress } from "../install/progress.js";

/** Installs Synapse into a virtual environment in `folder`, and returns the command that runs its Python. */
export async function pipInstallSynapse(folder: string): Promise<string> {
  const systemPython = findOnPath("python3");
  if (!systemPython) throw new Error("there is no python3 on PATH");

  const python = join(folder, "venv/bin/python");
  await withProgress("Installing Synapse with pip (once)", async () => {
    await run(systemPython, ["-m", "venv", join(folder, "venv")]);
    await run(python, ["-m", "pip", "install", "--disable-pip-version-check", "matrix-synapse[oidc,url-preview]"]);
  });
  return `exec ${shellQuote(python)}`;
}
