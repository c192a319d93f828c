import type { Session } from "matrix-stores";
import { apiOf } from "../../test/support/bare-api/users.js";
import { startSynapse, type SynapseConfig } from "../../test/support/servers/synapse.js";
import { untilQuiet } from "../quiet.js";
import { copySeeded, LOGIN, type SeededRoom } from "./seed.js";
import { SLIDING_SYNC } from "./sliding-sync.js";

export interface Homeserver {
  /** Latest activity first. */
  readonly rooms: readonly SeededRoom[];
  /** Signs the last device out and a new one in, and waits until Synapse has nothing left to do. */
  readonly newDevice: () => Promise<Session>;
  readonly stop: () => Promise<void>;
}

const PATIENCE_MS = 120_000;

/** Each of these would otherwise make a trial depend on the one before. */
const STEADY: SynapseConfig = {
  // With the default sizes, a first sync of 1,000 rooms evicts what it has just read.
  caches: { global_factor: 20, expire_caches: false, sync_response_cache_duration: 0 },
  presence: { enabled: false },
};

/** A real Synapse with an account of `count` rooms, all of it in the server's caches. */
export async function startHomeserver(count: number): Promise<Homeserver> {
  const { rooms, config, remove } = await copySeeded(count);
  const { url, busyMs, stop } = await startSynapse({ ...config, ...STEADY });
  let last: Session | undefined;

  const newDevice = async (): Promise<Session> => {
    if (last) await apiOf(url, last.accessToken)("POST", "/v3/logout");
    const { user, password } = LOGIN;
    const body = { type: "m.login.password", identifier: { type: "m.id.user", user }, password };
    const reply = await apiOf(url)<Record<"user_id" | "device_id" | "access_token", string>>("POST", "/v3/login", body);
    last = { homeserver: url, userId: reply.user_id, deviceId: reply.device_id, accessToken: reply.access_token };
    // Synapse finishes a sliding sync request even when its client has gone.
    if (!(await untilQuiet(busyMs, PATIENCE_MS))) throw new Error("Synapse is still busy with earlier requests.");
    return last;
  };

  await fillCaches(await newDevice(), count);
  return { rooms, newDevice, stop: () => stop().finally(remove) };
}

/** Reads the whole account in each way that a contender does, whichever of them are to run. */
async function fillCaches({ homeserver, accessToken }: Session, count: number): Promise<void> {
  const api = apiOf(homeserver, accessToken);
  const filter = JSON.stringify({ room: { state: { lazy_load_members: true }, timeline: { limit: 20 } } });
  for (const query of ["", "&org.matrix.msc4222.use_state_after=true"])
    await api("GET", `/v3/sync?filter=${encodeURIComponent(filter)}${query}`);
  const all = { ranges: [[0, count - 1]], required_state: [["*", "*"]], timeline_limit: 1 };
  await api("POST", SLIDING_SYNC, { lists: { all } });
}
