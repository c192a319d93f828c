import { findSynapse } from "../../test/support/find-synapse.js";
import { freePort } from "../../test/support/ports.js";
import { withProgress } from "../../test/support/progress.js";
import { startSynapse } from "../../test/support/synapse.js";
import { registerAccount } from "../../test/support/users.js";
import { chatter, echo } from "./demo-bots.js";
import { createDemoRooms } from "./demo-rooms.js";

export interface Demo {
  homeserver: string;
  user: string;
  password: string;
}

/** Starts a Synapse with an account to sign in to and others who talk to it. It all ends with the process. */
export async function startDemo(): Promise<Demo> {
  await findSynapse();
  // With the same address on each run, a page left open is told that its session is over, and offers to sign in.
  const port = await freePort(8008);
  const synapse = await withProgress("Starting Synapse", () => startSynapse({}, port));
  try {
    const visitor = await registerAccount(synapse.url, "ada", "lovelace");
    const { regulars, lounge, parrot } = await withProgress("Filling it with rooms", () => createDemoRooms(visitor));
    Promise.all([chatter(regulars, lounge), echo(parrot)]).catch((error: unknown) => {
      console.error(`The demo's other users have stopped: ${String(error)}. Synapse's log is ${synapse.log}`);
    });
    return { homeserver: synapse.url, user: visitor.name, password: visitor.password };
  } catch (error) {
    await synapse.stop();
    throw error;
  }
}
