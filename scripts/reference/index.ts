import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { differences, format, write } from "../generate/output.js";
import { pages } from "./pages.js";
import { readPublicApi } from "./public-api.js";

const root = fileURLToPath(new URL("../..", import.meta.url));
const directory = join(root, "docs/api");

const { entryPoints, unexported } = readPublicApi(root);
const files = await format(directory, pages(entryPoints));
const found = await differences(directory, files);

const problems = unexported.map((type) => `A public signature names ${type}, which no entry point exports.`);
if (process.argv.includes("--check")) {
  problems.push(...found.map(({ file, problem }) => `docs/api/${file} is ${problem}. Run "npm run reference".`));
} else {
  await write(directory, files, found);
}
for (const problem of problems) console.error(problem);
if (problems.length > 0) process.exitCode = 1;
