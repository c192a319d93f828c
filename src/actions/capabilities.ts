import { askCapabilities } from "../auth/capabilities.js";
import type { Client } from "../client.js";
import { readCapabilities, type Capabilities } from "../protocol/capabilities.js";
import type { Room } from "../room.js";
import { keptFor } from "../runtime.js";
import type { Store } from "../stores/store.js";
import { createFetched, type Fetched } from "./fetched.js";
import type { ActionOptions } from "./settled.js";

/** Only an administrator changes what a server offers. */
export const SERVER_FRESH_MS = 10 * 60_000;

/** Holds the spec's defaults until the server has answered. */
export function capabilities$(handle: Client | Room): Store<Capabilities> {
  return capabilitiesOf(handle).store;
}

/** Asks the server, unless it answered in the last ten minutes. */
export function fetchCapabilities(handle: Client | Room, options: ActionOptions = {}): Promise<Capabilities> {
  return capabilitiesOf(handle).fetch(options.signal);
}

function capabilitiesOf(handle: Client | Room): Fetched<Capabilities> {
  return keptFor(handle, ["capabilities"], () =>
    createFetched(handle, {
      empty: readCapabilities(undefined),
      freshFor: SERVER_FRESH_MS,
      load: (signal) => askCapabilities(handle, signal),
    }),
  );
}
