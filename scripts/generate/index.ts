import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { renderModules } from "./modules.js";
import { differences, format, write } from "./output.js";
import { readSpec } from "./spec.js";

const OUTPUT = fileURLToPath(new URL("../../src/api", import.meta.url));

async function main(): Promise<void> {
  const { values } = parseArgs({ options: { check: { type: "boolean" } } });
  const spec = await readSpec(process.env.MATRIX_SPEC_DIR);
  const files = await format(OUTPUT, await renderModules(spec));
  const found = await differences(OUTPUT, files);

  if (!values.check) {
    await write(OUTPUT, files, found);
    console.log(`src/api has ${files.size} files; ${found.length} changed.`);
  } else if (found.length > 0) {
    const list = found.map(({ file, problem }) => `  src/api/${file} (${problem})\n`).join("");
    throw new Error(`src/api differs from what the spec generates:\n${list}Run "npm run generate" and commit it.`);
  } else {
    console.log("src/api is up to date.");
  }
}

main().catch((error: unknown) => {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
});
