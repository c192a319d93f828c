import { execFile } from "node:child_process";
import { copyFileSync, mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll } from "vitest";
import { startSynapse } from "../support/servers/synapse.js";
import { registerUser } from "../support/bare-api/users.js";

export const root = fileURLToPath(new URL("../..", import.meta.url));

/** Outside the repository, so that nothing resolves through its `node_modules`. Deleted after the file's tests. */
export function emptyFolder(): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "matrix-stores-")));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Resolves with what the command printed. */
export function runIn(cwd: string, command: string, ...args: string[]): Promise<string> {
  const env = { ...process.env, NODE_PATH: "", NODE_ENV: undefined };
  return new Promise((resolve, reject) => {
    execFile(command, args, { cwd, env, timeout: 280_000 }, (error, stdout) => {
      if (error) reject(new Error(`${error.message}\n${stdout}`));
      else resolve(stdout.trim());
    });
  });
}

export async function install(app: string, source: string): Promise<void> {
  writeFileSync(join(app, "package.json"), JSON.stringify({ private: true, type: "module" }));
  await runIn(app, "npm", "install", "--prefer-offline", "--no-audit", "--no-fund", source);
}

/** Lends the app some of the repository's packages while `work` runs. */
export async function withPackages<T>(app: string, names: readonly string[], work: () => Promise<T>): Promise<T> {
  const linkOf = (name: string): string => join(app, "node_modules", name);
  for (const name of names) {
    mkdirSync(dirname(linkOf(name)), { recursive: true });
    // Throws if the install brought the package, which an optional peer must not be.
    symlinkSync(join(root, "node_modules", name), linkOf(name));
  }
  try {
    return await work();
  } finally {
    for (const name of names) rmSync(linkOf(name));
  }
}

/** Has plain Node sign in to an account with one room of that name. Resolves with the names that it synced. */
export async function syncedRoomNames(app: string, roomName: string): Promise<unknown> {
  const synapse = await startSynapse();
  try {
    const ada = await registerUser(synapse.url, "ada");
    await ada.api("POST", "/v3/createRoom", { name: roomName });
    copyFileSync(new URL("list-rooms.js", import.meta.url), join(app, "list-rooms.js"));
    return JSON.parse(await runIn(app, process.execPath, "list-rooms.js", synapse.url, ada.name, ada.password));
  } finally {
    await synapse.stop();
  }
}
