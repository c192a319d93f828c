import { fileURLToPath } from "node:url";
import { startSynapse, type Synapse, type SynapseConfig } from "./synapse.js";

const CONFIG: SynapseConfig = {
  log_config: fileURLToPath(new URL("quiet-log.json", import.meta.url)),
  // With federation off, the sender would still read every event, to find that it has nowhere to go.
  federation_sender_instances: [],
  // Until a new database's updates are done, which with the pauses takes a minute, requests keep asking after them.
  background_updates: { sleep_enabled: false },
};

/** Python's heap in huge pages, where the C library is glibc. Others ignore the setting. */
const ENVIRONMENT = { PYTHONMALLOC: "malloc", GLIBC_TUNABLES: "glibc.malloc.hugetlb=1" };

/** A Synapse for heavy use by tests. It answers as any other does, for less processor time. */
export function startLeanSynapse(overrides: SynapseConfig = {}): Promise<Synapse> {
  return startSynapse({ ...CONFIG, ...overrides }, undefined, ENVIRONMENT);
}
