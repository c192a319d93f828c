import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { fileURLToPath } from "node:url";
import { build, type Rolldown } from "vite";
import { sourceAlias } from "../../../examples/source-alias.js";
import type { TabSite } from "./tabs.js";

/** By file name. */
export type Built = Map<string, string | Uint8Array>;

/** Builds modules of this folder, with all that they import and the WASM as a file beside them. Each keeps its name. */
export async function buildModules(entries: string[], alias = sourceAlias, { treeshake = false } = {}): Promise<Built> {
  const input = entries.map((entry) => fileURLToPath(new URL(entry, import.meta.url)));
  const { output } = (await build({
    configFile: false,
    logLevel: "error",
    resolve: { alias: [...alias] },
    build: {
      write: false,
      minify: false,
      modulePreload: false,
      rolldownOptions: {
        input,
        treeshake,
        output: { entryFileNames: "[name].js", assetFileNames: "[name][extname]" },
      },
    },
  })) as Rolldown.RolldownOutput;
  return new Map(output.map((file) => [file.fileName, file.type === "chunk" ? file.code : file.source]));
}

/** Serves the files, and at any other path an empty page that runs `script`, as the host of a single-page app does. */
export async function serveModules(files: Built, script: string): Promise<TabSite> {
  const server = createServer((request, response) => {
    const name = request.url!.slice(1).replace(/\?.*/, "");
    const type = !files.has(name) ? "text/html" : name.endsWith(".wasm") ? "application/wasm" : "text/javascript";
    response.setHeader("content-type", type);
    response.end(files.get(name) ?? `<!doctype html><script type="module" src="/${script}"></script>`);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const stop = () => void server.close().closeAllConnections();
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`, stop };
}
