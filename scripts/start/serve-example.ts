import { fileURLToPath } from "node:url";
import { createServer, type InlineConfig } from "vite";

export function exampleConfig(name: string, homeserver = ""): InlineConfig {
  return {
    root: fileURLToPath(new URL(`../../examples/${name}`, import.meta.url)),
    define: { "import.meta.env.VITE_HOMESERVER": JSON.stringify(homeserver) },
    logLevel: "warn",
    clearScreen: false,
  };
}

/** Serves an example on loopback, reloading as it or the library is edited. Returns its address. */
export async function serveExample(name: string, options: { homeserver?: string; port: number }): Promise<string> {
  const server = await createServer({
    ...exampleConfig(name, options.homeserver),
    server: { host: "127.0.0.1", port: options.port },
  });
  await server.listen();
  return server.resolvedUrls!.local[0]!;
}
