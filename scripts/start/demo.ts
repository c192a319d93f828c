import { findSynapse } from "../../test/support/servers/find-synapse.js";
import { freePort } from "../../test/support/servers/ports.js";
import { previewingOnly, servePreviewedSite } from "../../test/support/servers/previewed-site.js";
import { withProgress } from "../../test/support/install/progress.js";
import { startSynapse, type Synapse } from "../../test/support/servers/synapse.js";
import { registerAccount } from "../../test/support/bare-api/users.js";
import { chatter, echo } from "./demo-bots.js";
import { answerInCipher } from "./demo-encrypted-bot.js";
import { createDemoRooms, type AddUser } from "./demo-rooms.js";

export interface Demo {
  homeserver: string;
  user: string;
  password: string;
}

/** Starts a Synapse with an account to sign in to and others who talk to it. It all ends with the process. */
export async function startDemo({ oauth }: { oauth: boolean }): Promise<Demo> {
  await findSynapse();
  const synapse = await withProgress("Starting Synapse", oauth ? startWithOAuth : startWithPasswords);
  try {
    const visitor = await synapse.addUser("ada", "lovelace");
    const { regulars, lounge, parrot, joan, hut } = await withProgress("Filling it with rooms", () =>
      createDemoRooms(visitor, synapse.addUser, synapse.link),
    );
    Promise.all([chatter(regulars, lounge), echo(parrot), answerInCipher(joan, hut)]).catch((error: unknown) => {
      console.error(`The demo's other users have stopped: ${String(error)}. Synapse's log is ${synapse.log}`);
    });
    return { homeserver: synapse.url, user: visitor.name, password: visitor.password };
  } catch (error) {
    await synapse.stop();
    throw error;
  }
}

interface DemoServer extends Synapse {
  addUser: AddUser;
  /** The one page that it makes a preview of. */
  link?: string;
}

async function startWithPasswords(): Promise<DemoServer> {
  const site = await servePreviewedSite();
  // With the same address on each run, a page left open is told that its session is over, and offers to sign in.
  const synapse = await startSynapse(await previewingOnly(site), await freePort(8008));
  return { ...synapse, link: site.url, addUser: (name, password) => registerAccount(synapse.url, name, password) };
}

async function startWithOAuth(): Promise<DemoServer> {
  // Loaded only now, since the provider can print warnings as it is imported.
  const { startOAuthSynapse } = await import("../../test/support/servers/oauth.js");
  return startOAuthSynapse();
}
