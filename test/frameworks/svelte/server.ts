import { svelte } from "@sveltejs/vite-plugin-svelte";
import { createServer } from "vite";
import type { TestProject } from "vitest/node";
import { sourceAlias } from "../../../examples/source-alias.js";

declare module "vitest" {
  interface ProvidedContext {
    sveltePages: Record<"Chat" | "Unprovided", string>;
  }
}

/** A global setup, since a server needs its own build of Svelte and of each component, and no `window`. */
export default async function setup(project: TestProject): Promise<void> {
  const vite = await createServer({
    configFile: false,
    plugins: [svelte({ configFile: false })],
    resolve: { alias: sourceAlias },
    optimizeDeps: { noDiscovery: true },
    cacheDir: "node_modules/.vite-svelte-server",
    server: { middlewareMode: true, ws: false, watch: null },
    logLevel: "warn",
  });
  try {
    const { render } = await vite.ssrLoadModule("svelte/server");
    const { createClient } = await vite.ssrLoadModule("matrix-stores");
    const page = async (name: string) => {
      const component = await vite.ssrLoadModule(`${import.meta.dirname}/${name}.svelte`);
      return render(component.default, { props: { client: createClient(), roomId: "!room:example.org" } }).body;
    };
    project.provide("sveltePages", { Chat: await page("Chat"), Unprovided: await page("Unprovided") });
  } finally {
    await vite.close();
  }
}
