import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { run } from "../install/commands.js";
import { findSynapse } from "./find-synapse.js";
import type { SynapseConfig } from "./synapse.js";

export interface PreviewedSite {
  /** The address of its one page, with any query. Other paths answer 404. */
  url: string;
  stop: () => void;
}

const PICTURE = new URL("../../../scripts/start/pictures/cog.png", import.meta.url);
const PAGE = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<title>The Analytical Engine</title>
<meta property="og:title" content="The Analytical Engine">
<meta property="og:site_name" content="Engine Notes">
<meta property="og:description" content="A mill, a store and a chain of punched cards: how it computes Bernoulli numbers.">
<meta property="og:image" content="/cog.png">
<h1>The Analytical Engine</h1>
<img src="/cog.png" alt="A cog">`;

/** Serves a page with OpenGraph tags and a picture on loopback, so that a link has a preview without the Internet. */
export async function servePreviewedSite(): Promise<PreviewedSite> {
  const files = new Map([
    ["/", { type: "text/html", body: Buffer.from(PAGE) }],
    ["/cog.png", { type: "image/png", body: await readFile(PICTURE) }],
  ]);
  const server = createServer((request, response) => {
    const file = files.get(request.url?.replace(/\?.*/, "") ?? "");
    response.writeHead(file ? 200 : 404, { "content-type": file?.type ?? "text/plain" }).end(file?.body);
  })
    .listen(0, "127.0.0.1")
    .unref();
  await once(server, "listening");
  const stop = (): void => void server.close().closeAllConnections();
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`, stop };
}

/** Settings with which Synapse previews this site and nothing else. It would not start with them if it lacked lxml. */
export async function previewingOnly(site: PreviewedSite): Promise<SynapseConfig> {
  const python = await findSynapse();
  try {
    await run(python, ["-c", "import lxml"]);
  } catch {
    console.warn(`Synapse will make no link previews. To have them, run: ${python} -m pip install lxml`);
    return {};
  }
  return {
    url_preview_enabled: true,
    // This is checked before any name is looked up, and also keeps out loopback's other ports.
    url_preview_url_blacklist: [{ netloc: `^(?!${new URL(site.url).host.replaceAll(".", "\\.")}$)` }],
    url_preview_ip_range_blacklist: ["0.0.0.0/0", "::/0"],
    url_preview_ip_range_whitelist: ["127.0.0.1/32"],
    no_proxy_hosts: ["127.0.0.1"],
  };
}
