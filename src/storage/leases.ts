import { openDB, type DBSchema, type IDBPDatabase } from "idb";
import { randomId } from "../protocol/identifiers.js";
import type { LockOptions } from "./storage.js";

/** Leases have a database of their own, since the long transactions in an account's database would delay them. */
const DATABASE = "matrix-stores-locks";
const TABLE = "leases";
/** Pings are counted and not timed, so that a machine waking from sleep does not take a holder for dead. */
const PING_MS = 1000;
const UNANSWERED_PINGS = 5;

interface Schema extends DBSchema {
  /** The key has the holder's ID, so that releasing needs no read, and cannot remove the next holder's lease. */
  [TABLE]: { key: [name: string, holder: string]; value: true };
}

/**
 * A lock between tabs, for hosts without Web Locks. IndexedDB says who holds it. The holder shows that it is alive by
 * answering pings and not by renewing, because a hidden tab gets its messages at once and its timers a minute late.
 */
export async function withLease<T>(name: string, options: LockOptions, work: () => Promise<T>): Promise<T> {
  const lease = new Lease(name);
  try {
    // Where no lease can be written, as on a full disk, waiting would stop every tab for good.
    const isLeased = await lease.acquire(options).then(
      () => true,
      () => false,
    );
    if (!options.steal) options.signal?.throwIfAborted();
    return await (isLeased ? Promise.race([work(), lease.rejectWhenLost()]) : work());
  } finally {
    await lease.release();
  }
}

class Lease {
  readonly #key: [name: string, holder: string];
  readonly #channel: BroadcastChannel;
  #database: IDBPDatabase<Schema> | undefined;
  #isHeld = false;
  #unanswered = 0;
  #wake = (): void => undefined;

  constructor(name: string) {
    this.#key = [name, randomId()];
    this.#channel = new BroadcastChannel(`${DATABASE}:${name}`);
    // "call" is a ping, "here" is the holder's reply, and "changed" says that the lease was taken or released.
    this.#channel.onmessage = ({ data }): void => {
      if (data === "call" && this.#isHeld) this.#channel.postMessage("here");
      if (data === "here") this.#unanswered = 0;
      if (data === "changed") this.#wake();
    };
  }

  async acquire({ signal, steal = false }: LockOptions): Promise<void> {
    const database = (this.#database = await openDB<Schema>(DATABASE, 1, {
      upgrade: (fresh) => fresh.createObjectStore(TABLE),
      blocking: () => this.#database?.close(),
    }));
    let holder: string | undefined;
    for (;;) {
      const silent = this.#unanswered >= UNANSWERED_PINGS ? holder : undefined;
      const found = await this.#take(database, (other) => steal || other === silent);
      if (found === undefined) break;
      if (found !== holder) this.#unanswered = 0;
      holder = found;
      this.#channel.postMessage("call");
      const isDue = await this.#wait(signal);
      signal?.throwIfAborted();
      if (isDue) this.#unanswered++;
    }
    this.#isHeld = true;
    (globalThis as Partial<EventTarget>).addEventListener?.("pagehide", this.#leave);
    this.#channel.postMessage("changed");
  }

  /** Rejects when the lease has gone to another tab. A frozen tab may miss the message, so this also polls. */
  async rejectWhenLost(): Promise<never> {
    do await this.#wait();
    while (this.#isHeld && (await this.#database?.get(TABLE, this.#key).catch(() => false)) && this.#isHeld);
    throw new DOMException("The lock was stolen.", "AbortError");
  }

  async release(): Promise<void> {
    (globalThis as Partial<EventTarget>).removeEventListener?.("pagehide", this.#leave);
    if (this.#isHeld) {
      this.#isHeld = false;
      this.#wake();
      await this.#remove();
      this.#channel.postMessage("changed");
    }
    this.#channel.close();
    this.#database?.close();
  }

  /** Releases on `pagehide`, so that the next page, as after a reload, need not wait for its pings to go unanswered. */
  readonly #leave = (): void => void this.#remove();

  /** If this fails, the next tab gets the lease when its pings go unanswered. */
  async #remove(): Promise<void> {
    try {
      const transaction = this.#database?.transaction(TABLE, "readwrite");
      const removed = transaction?.store.delete(this.#key);
      // A page that is closing runs no further task.
      transaction?.commit();
      await Promise.all([removed, transaction?.done]);
    } catch {
      // The database has been closed or cleared.
    }
  }

  /** Takes the lease, or else resolves with the ID of a holder that may not be replaced. */
  async #take(database: IDBPDatabase<Schema>, mayReplace: (holder: string) => boolean): Promise<string | undefined> {
    const [name] = this.#key;
    const all = IDBKeyRange.bound([name], [name, []]);
    const { store, done } = database.transaction(TABLE, "readwrite");
    const take = async (): Promise<string | undefined> => {
      const holder = (await store.getKey(all))?.[1];
      if (holder !== undefined && !mayReplace(holder)) return holder;
      await Promise.all([store.delete(all), store.put(true, this.#key)]);
      return undefined;
    };
    return (await Promise.all([take(), done]))[0];
  }

  /**
   * Resolves with `true` when the next ping is due, or with `false` as soon as the lease changes or `signal` aborts.
   */
  #wait(signal?: AbortSignal): Promise<boolean> {
    return new Promise((resolve) => {
      const finish = (isDue: boolean): void => {
        clearTimeout(timer);
        signal?.removeEventListener("abort", wake);
        resolve(isDue);
      };
      const wake = (this.#wake = (): void => finish(false));
      const timer = setTimeout(finish, PING_MS, true);
      signal?.addEventListener("abort", wake);
      if (signal?.aborted) wake();
    });
  }
}
