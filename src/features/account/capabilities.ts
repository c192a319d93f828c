import type { Client, Room } from "../../client/handles.js";
import { memoizeFor } from "../../client/memoize.js";
import { readCapabilities, type Capabilities } from "../../protocol/capabilities.js";
import type { Store } from "../../reactive/store.js";
import { createFetched, type Fetched } from "../fetched-store.js";
import type { ActionOptions } from "../wait-for-sync.js";
import { askCapabilities } from "./require-capability.js";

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
  return memoizeFor(handle, ["capabilities"], () =>
    createFetched(handle, {
      empty: readCapabilities(undefined),
      freshFor: SERVER_FRESH_MS,
      load: (signal) => askCapabilities(handle, signal),
    }),
  );
}
