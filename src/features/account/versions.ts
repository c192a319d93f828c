import { getVersions } from "../../api/index.js";
import type { Client } from "../../client/handles.js";
import { memoizeFor } from "../../client/memoize.js";
import { entriesAt, stringsAt } from "../../protocol/json.js";
import type { Store } from "../../reactive/store.js";
import { createFetched, type Fetched } from "../fetched-store.js";
import type { ActionOptions } from "../wait-for-sync.js";
import { SERVER_FRESH_MS } from "./capabilities.js";

/** Servers support more than they list here, so trying a feature is the better test. */
export interface ServerVersions {
  /** Of the spec, such as `"v1.12"`. */
  readonly versions: readonly string[];
  /** Those that are turned on for this account. */
  readonly unstableFeatures: readonly string[];
}

export function versions$(client: Client): Store<ServerVersions> {
  return versionsOf(client).store;
}

/** Asks the server, unless it answered in the last ten minutes. */
export function fetchVersions(client: Client, options: ActionOptions = {}): Promise<ServerVersions> {
  return versionsOf(client).fetch(options.signal);
}

function versionsOf(client: Client): Fetched<ServerVersions> {
  return memoizeFor(client, ["versions"], () =>
    createFetched(client, {
      empty: readVersions(undefined),
      freshFor: SERVER_FRESH_MS,
      load: (signal) => client.request(getVersions(), { signal }).then(readVersions),
    }),
  );
}

function readVersions(answer: unknown): ServerVersions {
  return {
    versions: stringsAt(answer, "versions"),
    unstableFeatures: entriesAt(answer, "unstable_features").flatMap(([name, isOn]) => (isOn === true ? name : [])),
  };
}
