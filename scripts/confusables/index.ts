import { readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { renderTables } from "./tables.js";

const data = readFileSync(createRequire(import.meta.url).resolve("unhomoglyph/data.json"), "utf8");
for (const [file, text] of renderTables(new Map(Object.entries(JSON.parse(data) as Record<string, string>)))) {
  writeFileSync(new URL(`../../src/protocol/${file}`, import.meta.url), text);
}
