import { readFileSync } from "node:fs";
import { basename, extname, join } from "node:path";
import { build, type OutputFile } from "esbuild";
import { CONTENDERS, type ContenderName } from "../contenders.js";
import { listen, type Listening } from "../listen.js";

const BENCH = join(import.meta.dirname, "..");
const TYPES: Record<string, string> = { ".html": "text/html", ".js": "text/javascript", ".wasm": "application/wasm" };
/** An isolated page has a finer clock. */
const ISOLATED = { "cross-origin-opener-policy": "same-origin", "cross-origin-embedder-policy": "require-corp" };
const PAGE = `<!doctype html><meta charset="utf-8"><body>`;

/** Bundles each contender, and serves it at `/<name>/index.html`. */
export async function startSite(names: readonly ContenderName[], minify: boolean): Promise<Listening> {
  const files = new Map<string, Uint8Array | string>();
  for (const name of names) {
    const { page, worker, assets } = CONTENDERS[name];
    const outputFiles = [
      ...(await bundle("page", page, minify)),
      ...(worker ? await bundle("worker", worker, minify) : []),
    ];
    files.set(`/${name}/index.html`, PAGE);
    for (const { path, contents } of outputFiles) files.set(`/${name}/${basename(path)}`, contents);
    for (const [address, path] of Object.entries(assets))
      files.set(`/${name}/${address}`, readFileSync(join(BENCH, path)));
  }
  return listen(({ url = "" }, response) => {
    const file = files.get(url);
    const headers = { ...ISOLATED, "content-type": TYPES[extname(url)] ?? "", "cache-control": "max-age=3600" };
    response.writeHead(file ? 200 : 404, headers).end(file);
  });
}

async function bundle(name: string, path: string, minify: boolean): Promise<OutputFile[]> {
  const { outputFiles } = await build({
    entryPoints: { [name]: join(BENCH, path) },
    outdir: name,
    bundle: true,
    // Keeps encryption out of the starts that do not use it.
    splitting: true,
    minify,
    format: "esm",
    target: "es2022",
    // Olm names these, for when it runs in Node.
    external: ["crypto", "fs", "path"],
    write: false,
    logLevel: "error",
  });
  return outputFiles;
}
