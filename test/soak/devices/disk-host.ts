import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { forkModule, type Forked } from "../../support/processes/fork-module.js";
import type { Tell } from "./app.js";
import { remote, type Host } from "./host.js";

/** Tabs are clients in one other process, on `diskStorage`. It gets SIGKILL when its last tab is killed. */
export function diskHost(): Host {
  const directory = mkdtempSync(join(tmpdir(), "soak-disk-"));
  const tells: Tell[] = [];
  const living = new Set<number>();
  let running: Promise<Forked> | undefined;
  let ended = Promise.resolve();

  const onNews = ([id, what, text]) => (living.has(id) || what === "leak") && tells[id](what, text);
  const powerOff = () => {
    const last = running;
    running = undefined;
    living.clear();
    return (ended = ended.then(async () => (await last)?.kill()));
  };
  return {
    async open(tell) {
      const id = tells.push(tell) - 1;
      living.add(id);
      running ??= ended.then(() => forkModule(new URL("disk-process.ts", import.meta.url), { onNews }));
      const { call } = await running;
      await call("open", directory, id);
      return {
        app: remote((method, given) => call("app", id, method, given)),
        get isDead() {
          return !living.has(id);
        },
        kill: () => (living.delete(id), living.size === 0 ? powerOff() : call("killTab", id)),
      };
    },
    powerOff,
    leftovers: async () => (await running)?.call("leftovers") ?? [],
    async dispose() {
      await powerOff();
      rmSync(directory, { recursive: true });
    },
  };
}
