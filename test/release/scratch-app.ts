import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { afterAll, expect, inject, onTestFailed, onTestFinished } from "vitest";
import { lastLines, run } from "../support/install/commands.js";
import { freePort } from "../support/servers/ports.js";
import { emptyFolder, root } from "./app.js";

const APPS = join(root, "test/release/apps");

const NO_TELEMETRY = { NEXT_TELEMETRY_DISABLED: "1", NUXT_TELEMETRY_DISABLED: "1", NO_UPDATE_NOTIFIER: "1" };

const npmInstall = (folder: string, args: string[], env = {}): Promise<void> =>
  run("npm", ["install", "--prefix", folder, "--prefer-offline", "--no-audit", "--no-fund", ...args], env);

/** Resolves with a `PATH` on which `node` is the one that the apps run on. */
export async function installNode(): Promise<string> {
  const folder = emptyFolder();
  cpSync(join(APPS, "node"), folder, { recursive: true });
  await npmInstall(folder, []);
  return join(folder, "node_modules/.bin") + delimiter + process.env.PATH;
}

/** Copies the sources, which are paths in `APPS`, to a folder of their own, and starts to install the tarball there. */
export function scratchApp(sources: Record<string, string>, nodePath: Promise<string>) {
  const folder = emptyFolder();
  for (const [from, to] of Object.entries(sources)) cpSync(join(APPS, from), join(folder, to), { recursive: true });
  const installed = nodePath.then((PATH) => npmInstall(folder, ["--ignore-scripts", inject("tarball")], { PATH }));
  // The app's tests report a failure. If they are skipped, its folder must still not be deleted under npm.
  const settled = installed.catch(() => undefined);
  afterAll(() => settled);

  async function start(command: string, settings = {}) {
    await installed;
    const [program, ...args] = command.split(" ");
    // Not our own environment, since frameworks behave differently when they see Vitest's variables.
    const PATH = join(folder, "node_modules/.bin") + delimiter + (await nodePath);
    const env = { PATH, HOME: folder, ...NO_TELEMETRY, ...settings };
    const child = spawn(program, args, { cwd: folder, env, detached: true, stdio: ["ignore", "pipe", "pipe"] });
    let output = "";
    for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => (output += chunk));
    const closed = once(child, "close");
    // The whole group, since servers have workers.
    const kill = () => child.exitCode ?? child.signalCode ?? process.kill(-child.pid, "SIGKILL");
    process.once("exit", kill);
    onTestFailed(() => console.error(`${command} printed:\n${lastLines(output, 40)}`));
    onTestFinished(async () => {
      process.off("exit", kill);
      kill();
      await closed;
    });
    return { closed };
  }

  return {
    async run(command: string) {
      const [code] = await (await start(command)).closed;
      expect(code, `the exit code of ${command}`).toBe(0);
    },

    /** Runs a server on loopback for the length of the test. Resolves with its address and its first page. */
    async serve(command: string) {
      const address = { HOST: "127.0.0.1", PORT: String(await freePort()) };
      const url = `http://${address.HOST}:${address.PORT}/`;
      await start(
        command.replace(/\$(\w+)/g, (_, name) => address[name]),
        address,
      );
      const ask = () => fetch(url, { headers: { accept: "text/html" } });
      // Nuxt answers 503 while it starts.
      await expect.poll(async () => (await ask()).status, { timeout: 120_000, interval: 250 }).not.toBe(503);
      return { url, html: await (await ask()).text() };
    },

    edit(file: string, from: string, to: string) {
      const text = readFileSync(join(folder, file), "utf8");
      expect(text).toContain(from);
      writeFileSync(join(folder, file), text.replace(from, to));
    },
  };
}
