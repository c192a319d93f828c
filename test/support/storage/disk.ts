import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { build } from "esbuild";
import { onTestFinished } from "vitest";

/** A path that does not exist yet, and is deleted after the test. */
export function newDirectory(): string {
  const parent = mkdtempSync(join(tmpdir(), "disk-"));
  onTestFinished(() => rmSync(parent, { recursive: true, force: true }));
  return join(parent, "data");
}

export const fileIn = (directory: string) => join(directory, "matrix-stores.sqlite");

/** Those of `texts` that any file below `directory` holds, in UTF-8 or UTF-16. */
export function foundIn(directory: string, texts: readonly string[]): string[] {
  const files = readdirSync(directory, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => readFileSync(join(entry.parentPath, entry.name)));
  const forms = (text: string) => [Buffer.from(text), Buffer.from(text, "utf16le").subarray(0, -1)];
  return texts.filter((text) => files.some((file) => forms(text).some((form) => file.includes(form))));
}

let bundled: Promise<string> | undefined;

/** Inside the project, so that it finds the project's packages. Bundled, it starts several times faster. */
function bundle(): Promise<string> {
  const outfile = join(import.meta.dirname, `../../../.cache/disk-process-${process.pid}.js`);
  process.once("exit", () => rmSync(outfile, { force: true }));
  const entryPoints = [join(import.meta.dirname, "disk-process.ts")];
  const tsconfig = join(import.meta.dirname, "../../../tsconfig.json");
  const external = ["@matrix-org/matrix-sdk-crypto-wasm"];
  return build({ entryPoints, outfile, tsconfig, external, bundle: true, format: "esm", platform: "node" }).then(
    () => outfile,
  );
}

/** A process with the functions of `disk-process.ts`. A call rejects if it is killed meanwhile. */
export async function startProcess(node = process.execPath, env = {}) {
  const child = spawn(node, ["--no-warnings", await (bundled ??= bundle())], {
    stdio: ["ignore", "inherit", "inherit", "ipc"],
    env: { ...process.env, ...env },
  });
  const exited = once(child, "exit");
  const kill = async () => void (child.kill("SIGKILL"), await exited);
  onTestFinished(kill);
  let calls = 0;
  const call = (name: string, ...given: unknown[]) =>
    new Promise((resolve, reject) => {
      const id = ++calls;
      void exited.then(() => reject(new Error("The process has ended.")));
      child.on("message", function onAnswer(answer) {
        if (answer.id !== id) return;
        child.off("message", onAnswer);
        if (answer.error) reject(Object.assign(new Error(), answer.error));
        else resolve(answer.value);
      });
      child.send({ id, name, given }, () => undefined);
    });
  return { call, kill, pid: child.pid! };
}
