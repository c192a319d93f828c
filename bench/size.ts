import { gzipSync } from "node:zlib";
import { build } from "esbuild";

export const BINDINGS = ["react", "vue", "svelte"] as const;
export type Binding = (typeof BINDINGS)[number];

/** In bytes, gzipped. */
export const SIZE_LIMITS = { core: 75_000, binding: 3000 } as const;

const CORE = `export { createClient, loginWithPassword } from "matrix-stores";`;

/** Every dependency counts, RxJS too, and so does whatever is imported lazily. */
export function coreSize(): Promise<number> {
  return gzippedSize(CORE, []);
}

/** What all of a binding's exports add to the core. The framework itself is the app's. */
export async function bindingSize(binding: Binding): Promise<number> {
  return (await gzippedSize(`${CORE} export * from "matrix-stores/${binding}";`, [binding])) - (await coreSize());
}

async function gzippedSize(contents: string, external: string[]): Promise<number> {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: import.meta.dirname },
    tsconfig: `${import.meta.dirname}/../tsconfig.json`,
    bundle: true,
    minify: true,
    format: "esm",
    target: "es2022",
    external,
    write: false,
  });
  return outputFiles.reduce((bytes, file) => bytes + gzipSync(file.contents, { level: 9 }).length, 0);
}
