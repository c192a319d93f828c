import { existsSync } from "node:fs";
import { mkdir, readdir, readFile, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import * as prettier from "prettier";

/** Source text by file name. */
export type Files = ReadonlyMap<string, string>;

export interface Difference {
  readonly file: string;
  readonly problem: "missing" | "changed" | "stale";
}

export async function format(directory: string, files: Files): Promise<Files> {
  const options = await prettier.resolveConfig(join(directory, "index.ts"));
  const formatted = new Map<string, string>();
  for (const [file, text] of files) formatted.set(file, await prettier.format(text, { ...options, filepath: file }));
  return formatted;
}

export async function differences(directory: string, files: Files): Promise<Difference[]> {
  const present = existsSync(directory) ? await readdir(directory) : [];
  const found: Difference[] = [];
  for (const file of [...new Set([...present, ...files.keys()])].sort()) {
    if (!files.has(file)) found.push({ file, problem: "stale" });
    else if (!present.includes(file)) found.push({ file, problem: "missing" });
    else if ((await readFile(join(directory, file), "utf8")) !== files.get(file)) {
      found.push({ file, problem: "changed" });
    }
  }
  return found;
}

/** Touches only what differs, so that watchers do not rebuild for nothing. */
export async function write(directory: string, files: Files, found: readonly Difference[]): Promise<void> {
  await mkdir(directory, { recursive: true });
  for (const { file } of found) {
    const text = files.get(file);
    if (text === undefined) await rm(join(directory, file), { recursive: true });
    else await writeFile(join(directory, file), text);
  }
}
