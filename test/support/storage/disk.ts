import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { forkModule } from "../processes/fork-module.js";

/** A path that does not exist yet, and is deleted after the test. */
export function newDirectory(): string {
  const parent = mkdtempSync(join(tmpdir(), "disk-"));
  onTestFinished(() => rmSync(parent, { recursive: true, force: true }));
  return join(parent, "data");
}

export const fileIn = (directory: string) => join(directory, "matrix-stores.sqlite");

/** Those of `texts` that any file below `directory` holds, in UTF-8, UTF-16 or base64. */
export function foundIn(directory: string, texts: readonly string[]): string[] {
  const files = readdirSync(directory, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => readFileSync(join(entry.parentPath, entry.name)));
  const inBase64 = (text: string) =>
    [0, 1, 2].map((skip) => Buffer.from(text.slice(skip, text.length - ((text.length - skip) % 3))).toString("base64"));
  const forms = (text: string) => [text, Buffer.from(text, "utf16le").subarray(0, -1), ...inBase64(text)];
  return texts.filter((text) => files.some((file) => forms(text).some((form) => file.includes(form))));
}

/** A process with the functions of `disk-process.ts`, for the length of the test. */
export async function startProcess(node = process.execPath) {
  const child = await forkModule(new URL("disk-process.ts", import.meta.url), { node });
  onTestFinished(child.kill);
  return child;
}
