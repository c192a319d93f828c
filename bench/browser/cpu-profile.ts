import { writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { CACHE } from "./chromium.js";
import type { Tab } from "./tab.js";

const TOP = 25;

/** Profiles the main thread while `work` runs, saves that for DevTools, and prints where the time went. */
export async function withCpuProfile<T>(tab: Tab, name: string, work: () => Promise<T>): Promise<T> {
  await tab.send("Profiler.enable");
  await tab.send("Profiler.setSamplingInterval", { interval: 200 });
  await tab.send("Profiler.start");
  const result = await work();
  const { profile } = await tab.send("Profiler.stop");
  const path = join(CACHE, `${name}.cpuprofile`);
  writeFileSync(path, JSON.stringify(profile));

  const frames = new Map(profile.nodes.map(({ id, callFrame }) => [id, callFrame]));
  const sources = new SourceFiles();
  const selfMs = new Map<string, number>();
  for (const [at, id] of (profile.samples ?? []).entries()) {
    const frame = frames.get(id);
    if (!frame || frame.functionName === "(idle)") continue;
    const label = `${frame.functionName || "(anonymous)"}  ${await sources.at(frame.url, frame.lineNumber)}`;
    selfMs.set(label, (selfMs.get(label) ?? 0) + (profile.timeDeltas?.[at + 1] ?? 0) / 1000);
  }
  const total = [...selfMs.values()].reduce((sum, ms) => sum + ms, 0);
  console.log(`\n${relative(process.cwd(), path)}: ${total.toFixed(1)} ms busy. Self time:`);
  for (const [label, ms] of [...selfMs].sort((a, b) => b[1] - a[1]).slice(0, TOP))
    console.log(`${ms.toFixed(1).padStart(9)} ms ${((ms / total) * 100).toFixed(1).padStart(5)}%  ${label}`);
  return result;
}

/** In a bundle that is not minified, esbuild heads each file's code with a comment that names it. */
class SourceFiles {
  private readonly byScript = new Map<string, string[]>();

  async at(url: string, line: number): Promise<string> {
    if (!url.endsWith(".js")) return "";
    if (!this.byScript.has(url)) {
      let file = "";
      const lines = (await (await fetch(url)).text()).split("\n");
      this.byScript.set(
        url,
        lines.map((text) => (file = /^\/\/ (\S+\.m?[jt]s)$/.exec(text)?.[1] ?? file)),
      );
    }
    return `${this.byScript.get(url)?.[line]} (bundle line ${line + 1})`;
  }
}
