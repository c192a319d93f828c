import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "./app.js";

const markdownIn = (folder: string, recursive: boolean): string[] =>
  readdirSync(join(root, folder), { recursive, encoding: "utf8" })
    .filter((name) => name.endsWith(".md"))
    .map((name) => join(folder, name));

/** Text by path from the repository's root. */
export const pages: ReadonlyMap<string, string> = new Map(
  [...markdownIn(".", false), ...markdownIn("docs", true)].map((path) => [
    path,
    readFileSync(join(root, path), "utf8"),
  ]),
);

/** Its samples are files of the apps in `apps`, and compile only there. */
export const RECIPES = join("docs", "meta-frameworks.md");
