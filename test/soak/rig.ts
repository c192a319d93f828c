import { startSites } from "./devices/browser-host.js";
import { runStory } from "./run-story.js";
import { startServer, type Server } from "./servers.js";
import type { Story } from "./story/story.js";
import { World } from "./world.js";

/** The servers and sites that stories share. Each starts when a story first needs it. */
export class Rig {
  readonly #servers = new Map<Story["server"], Promise<Server>>();
  #sites: ReturnType<typeof startSites> | undefined;

  async run(story: Story, only?: string) {
    if (!this.#servers.has(story.server)) this.#servers.set(story.server, startServer(story.server));
    const world = new World(story, await this.#servers.get(story.server), () => (this.#sites ??= startSites()));
    return { verdicts: await runStory(world, only), world };
  }

  async stop(): Promise<void> {
    await Promise.allSettled([...this.#servers.values(), this.#sites].map(async (part) => (await part)?.stop()));
  }
}
