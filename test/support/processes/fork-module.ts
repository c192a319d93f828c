import { spawn } from "node:child_process";
import { once } from "node:events";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const ROOT = join(import.meta.dirname, "../../..");
const bundles = new Map<string, Promise<string>>();

export interface Forked {
  /** Calls one of the functions that the module gave to `answerCalls`. Rejects if the process ends meanwhile. */
  readonly call: <T>(name: string, ...given: unknown[]) => Promise<T>;
  /** With SIGKILL. */
  readonly kill: () => Promise<void>;
  readonly pid: number;
}

interface Message {
  readonly id?: number;
  readonly value?: unknown;
  readonly error?: object;
}

/** Inside the project, so that it finds the project's packages. Bundled, it starts several times faster. */
async function bundle(entry: URL): Promise<string> {
  const outfile = join(ROOT, `.cache/processes/${crypto.randomUUID()}.js`);
  process.once("exit", () => rmSync(outfile, { force: true }));
  await build({
    entryPoints: [fileURLToPath(entry)],
    outfile,
    tsconfig: join(ROOT, "tsconfig.json"),
    external: ["@matrix-org/matrix-sdk-crypto-wasm"],
    bundle: true,
    format: "esm",
    platform: "node",
  });
  return outfile;
}

/** Runs a module in a process of its own. `onNews` gets what it passes to `tellParent`. */
export async function forkModule(
  entry: URL,
  { node = process.execPath, onNews }: { node?: string; onNews?: (news: never) => void } = {},
): Promise<Forked> {
  if (!bundles.has(entry.href)) bundles.set(entry.href, bundle(entry));
  const script = await bundles.get(entry.href)!;
  const child = spawn(node, ["--no-warnings", script], {
    stdio: ["ignore", "inherit", "inherit", "ipc"],
    serialization: "advanced",
  });
  const exited = once(child, "exit");
  const waiting = new Map<number, (answer: Message) => void>();
  child.on("message", (message: Message) =>
    message.id ? waiting.get(message.id)?.(message) : onNews?.(message.value as never),
  );
  return {
    pid: child.pid!,
    kill: async () => void (child.kill("SIGKILL"), await exited),
    call: <T>(name: string, ...given: unknown[]) =>
      new Promise<T>((resolve, reject) => {
        const id = waiting.size + 1;
        waiting.set(id, ({ value, error }) =>
          error ? reject(Object.assign(new Error(), error)) : resolve(value as T),
        );
        void exited.then(() => reject(new Error("The process has ended.")));
        child.send({ id, name, given }, () => undefined);
      }),
  };
}
