import { claimKeys, uploadKeys } from "../../api/index.js";
import { at, entriesAt, numberAt } from "../../protocol/json.js";
import { getRecord } from "../records.js";
import { ONE_TIME_KEY, type Machine } from "./machine.js";

/** How many the library keeps at the server. */
const STOCK = 50;
/** An upload that was repeated can leave a second batch, which does no harm. */
const SURPLUS = 2 * STOCK;
/** So that whoever waits for the background work to settle does not wait for thousands of requests. */
const CLAIMS_AT_ONCE = 100;

/** Keeps the server's stock of this device's one-time keys full, and no more than full. */
export class OneTimeKeys {
  #isNews = true;
  #isDraining = false;
  readonly #machine: Machine;

  constructor(machine: Machine) {
    this.#machine = machine;
  }

  /** Sync has brought something, and so perhaps a new count. */
  noteSync(): void {
    this.#isNews = true;
  }

  /** Resolves with whether there is more to do. */
  async tend(): Promise<boolean> {
    const machine = this.#machine;
    const synced = (await machine.read((reader) => getRecord(reader, "counts")))?.oneTime ?? STOCK;
    if (!this.#isDraining && (!this.#isNews || (synced >= STOCK && synced <= SURPLUS))) return false;
    this.#isNews = false;
    try {
      const count = await this.#topUp();
      this.#isDraining ||= count > SURPLUS;
      if (this.#isDraining && (await this.#drain(count))) {
        await this.#topUp();
        this.#isDraining = false;
      }
    } catch (error) {
      this.#isNews = true;
      throw error;
    }
    return this.#isDraining;
  }

  /** Sync's count can be from before our last upload, so the server is asked. Resolves with what it said. */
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
   * The library forgets its oldest keys past 5,000, and those are the ones that a server hands out first. There is no way
   * to delete a key but to claim it. Resolves with whether all are gone.
   */
  async #drain(count: number): Promise<boolean> {
    const machine = this.#machine;
    const { userId, deviceId } = machine.account.session;
    const claim = claimKeys({ body: { one_time_keys: { [userId]: { [deviceId]: ONE_TIME_KEY } } } });
    for (let claimed = 0; claimed < Math.min(count, CLAIMS_AT_ONCE); claimed++) {
      const [[, key] = []] = entriesAt(await machine.request(claim), "one_time_keys", userId, deviceId);
      if (!key || at(key, "fallback") === true) return true;
    }
    return count <= CLAIMS_AT_ONCE;
  }
}
