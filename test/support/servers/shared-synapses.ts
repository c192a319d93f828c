import type { TestProject } from "vitest/node";
import { startLeanSynapse } from "./lean-synapse.js";
import { previewingOnly, servePreviewedSite } from "./previewed-site.js";

declare module "vitest" {
  interface ProvidedContext {
    /** The URL of a Synapse that answers `/sync` with `state_after`. */
    synapse: string;
    /** The URL of one that answers with `state` only, and has link previews off. */
    synapseWithoutStateAfter: string;
    /** The URL of the only page that `synapse` previews. */
    previewedPage: string;
  }
}

/** A global setup. A server takes seconds to start, so a run shares these and each test registers its own users. */
export default async function setup(project: TestProject): Promise<(() => Promise<unknown>) | undefined> {
  // Every project sees what the root provides, so the first one to need the servers starts them for all.
  const root = project.vitest.getRootProject();
  if ("synapse" in root.getProvidedContext()) return;

  const site = await servePreviewedSite();
  const starting = [
    previewingOnly(site).then(startLeanSynapse),
    startLeanSynapse({ experimental_features: { msc4222_enabled: false } }),
  ] as const;
  const stop = (): Promise<unknown> => {
    site.stop();
    return Promise.allSettled(starting.map(async (synapse) => (await synapse).stop()));
  };
  try {
    const [withStateAfter, without] = await Promise.all(starting);
    root.provide("synapse", withStateAfter.url);
    root.provide("synapseWithoutStateAfter", without.url);
    root.provide("previewedPage", site.url);
  } catch (error) {
    await stop();
    throw error;
  }
  return stop;
}
