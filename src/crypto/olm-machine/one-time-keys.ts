import { claimKeys, uploadKeys } from "../../api/index.js";
import { at, entriesAt, numberAt } from "../../protocol/json.js";
import { getRecord } from "../records.js";
import { ONE_TIME_KEY, type CryptoMachine } from "./crypto-machine.js";

/** How many one-time keys the library keeps on the server. */
const TARGET_COUNT = 50;
/** More than this is a surplus to clear. A repeated upload can leave a second batch, which does no harm. */
const MAX_COUNT = 2 * TARGET_COUNT;
/** A run is bounded, so that `syncOnce` does not wait for thousands of requests. */
const MAX_CLAIMS_PER_RUN = 100;

/** Replenishes this device's one-time keys on the server, and clears a surplus. */
export class OneTimeKeys {
  #mayHaveNewCount = true;
  #isDraining = false;
  readonly #machine: CryptoMachine;

  constructor(machine: CryptoMachine) {
    this.#machine = machine;
  }

  /** Called after a sync, which may have brought a new count. */
  onSync(): void {
    this.#mayHaveNewCount = true;
  }

  /** Resolves with whether there is more to do. */
  async replenish(): Promise<boolean> {
    const machine = this.#machine;
    const synced = (await machine.read((reader) => getRecord(reader, "counts")))?.oneTime ?? TARGET_COUNT;
    if (!this.#isDraining && (!this.#mayHaveNewCount || (synced >= TARGET_COUNT && synced <= MAX_COUNT))) return false;
    this.#mayHaveNewCount = false;
    try {
      const count = await this.#topUp();
      this.#isDraining ||= count > MAX_COUNT;
      if (this.#isDraining && (await this.#drain(count))) {
        await this.#topUp();
        this.#isDraining = false;
      }
    } catch (error) {
      this.#mayHaveNewCount = true;
      throw error;
    }
    return this.#isDraining;
  }

  /**
   * Uploads as many keys as are lacking. Sync's count can predate our last upload, so the server is asked. Resolves
   * with its count.
   */
  #topUp(): Promise<number> {
    const machine = this.#machine;
    return machine.exclusively(async () => {
      const answer = await machine.request(uploadKeys({ body: {} }));
      const oneTime = numberAt(answer, "one_time_key_counts", ONE_TIME_KEY) ?? 0;
      await machine.receive({ oneTime });
      const [failure] = await machine.flushNow();
      if (failure) throw failure;
      return oneTime;
    });
  }

  /**
   * Claims our own keys, which is the only way to delete them. The library forgets its oldest keys past 5,000, and a
   * server hands those out first. Resolves with whether all are gone.
   */
  async #drain(count: number): Promise<boolean> {
    const machine = this.#machine;
    const { userId, deviceId } = machine.account.session;
    const claim = claimKeys({ body: { one_time_keys: { [userId]: { [deviceId]: ONE_TIME_KEY } } } });
    for (let claimed = 0; claimed < Math.min(count, MAX_CLAIMS_PER_RUN); claimed++) {
      const [[, key] = []] = entriesAt(await machine.request(claim), "one_time_keys", userId, deviceId);
      if (!key || at(key, "fallback") === true) return true;
    }
    return count <= MAX_CLAIMS_PER_RUN;
  }
}
