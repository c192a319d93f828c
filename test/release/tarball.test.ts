import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, inject, test } from "vitest";
import manifest from "../../package.json" with { type: "json" };
import { emptyFolder, install, root, runIn, syncedRoomNames, withPackages } from "./app.js";

// `matrix-stores/crypto` has none here, which shows that a server does not load the WASM package with it.
const OWN_PEERS: Record<string, string[]> = {
  "matrix-stores/html": ["dompurify"],
  "matrix-stores/react": ["react"],
  "matrix-stores/svelte": ["svelte"],
  "matrix-stores/vue": ["vue"],
};
const entryPoints = Object.keys(manifest.exports)
  .filter((path) => path !== "./package.json")
  .map((path) => manifest.name + path.slice(1));

const app = emptyFolder();
const tarball = inject("tarball");
const tool = (name: string, ...args: string[]): Promise<string> =>
  runIn(app, join(root, "node_modules/.bin", name), ...args);

beforeAll(() => install(app, tarball));

test("it holds the build, the licence and the README, and nothing else", () => {
  const files = readdirSync(join(app, "node_modules/matrix-stores"));
  expect(files.sort()).toEqual(["LICENSE", "README.md", "dist", "package.json"]);
});

test("installed from the tarball, it signs in and syncs", async () => {
  expect(await syncedRoomNames(app, "From a tarball")).toEqual(["From a tarball"]);
});

test.each(entryPoints)("%s imports in plain Node with only its own peers", async (entry) => {
  const program = `console.log(Object.keys(await import("${entry}")).length)`;
  const count = await withPackages(app, OWN_PEERS[entry] ?? [], () =>
    runIn(app, process.execPath, "--input-type=module", "--eval", program),
  );
  expect(Number(count)).toBeGreaterThan(0);
});

test.each([
  { moduleResolution: "bundler", module: "esnext" },
  { moduleResolution: "nodenext", module: "nodenext" },
])("its declarations type-check under $moduleResolution, without skipLibCheck", async (resolution) => {
  const source = [
    ...entryPoints.map((entry, index) => `export * as entry${index} from "${entry}";`),
    'import { createClient } from "matrix-stores";',
    "// @ts-expect-error Unused, and so an error, if the types have decayed to any.",
    "export const name: number | undefined = createClient().rooms$.get()[0]?.name;",
  ];
  const compilerOptions = { ...resolution, target: "es2022", strict: true, noEmit: true, types: [] };
  writeFileSync(join(app, "main.ts"), source.join("\n"));
  writeFileSync(join(app, "tsconfig.json"), JSON.stringify({ compilerOptions, files: ["main.ts"] }));
  const peers = [...Object.values(OWN_PEERS).flat(), "@types/react"];
  await withPackages(app, peers, () => tool("tsc", "--skipDefaultLibCheck"));
});

test("publint finds nothing", async () => {
  expect(await tool("publint", "run", tarball, "--strict")).toContain("All good");
});

test("attw finds nothing for ES modules, the only format shipped", async () => {
  await tool("attw", tarball, "--profile", "esm-only", "--no-definitely-typed");
});
