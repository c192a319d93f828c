import { readFileSync, writeFileSync } from "node:fs";
import { availableParallelism, cpus, totalmem, type } from "node:os";
import { join } from "node:path";
import { format, resolveConfig } from "prettier";

const DOCS = join(import.meta.dirname, "../../docs");
const CHART = "images/performance.svg";
const [START, END] = ["<!-- bench:start -->", "<!-- bench:end -->"];

export function describeMachine(browser: string): string {
  const memory = Math.round(totalmem() / 2 ** 30);
  return `${cpus()[0]?.model.trim()}, ${availableParallelism()} cores, ${memory} GB, ${type()}, ${browser}`;
}

/** Replaces what is between the markers in `docs/performance.md`, and the chart that it shows. */
export async function writeDocument(text: string, svg: string): Promise<void> {
  const filepath = join(DOCS, "performance.md");
  const old = readFileSync(filepath, "utf8");
  const [start, end] = [old.indexOf(START), old.indexOf(END)];
  if (start < 0 || end < start) throw new Error(`docs/performance.md needs the lines ${START} and ${END}.`);
  const image = `![Start times, heap, and the cost of a message and of opening a room, for each contender](${CHART})`;
  const parts = [old.slice(0, start + START.length), image, text, old.slice(end)];
  writeFileSync(join(DOCS, CHART), svg);
  writeFileSync(filepath, await format(parts.join("\n\n"), { ...(await resolveConfig(filepath)), filepath }));
}
