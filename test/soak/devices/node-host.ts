import { randomUUID } from "node:crypto";
import type { ClientStorage, Connection } from "matrix-stores";
import { createApp, type Tell } from "./app.js";
import { remote, type Host, type Tab } from "./host.js";
import { watchedStorage } from "./watched-storage.js";

/** Tabs are clients in this process that share a storage. Except in memory, each new leader reads the key store afresh. */
export function nodeHost(bare: ClientStorage, onLeak: (text: string) => void, name: string = randomUUID()): Host {
  const inner = watchedStorage(bare, onLeak);
  const held = new Set<{ what: string }>();
  const hold = (what: string) => {
    const entry = { what };
    held.add(entry);
    return () => void held.delete(entry);
  };
  let connecting: AbortSignal | undefined;
  // One object for all tabs, since keys in memory belong to the storage.
  const storage: ClientStorage = {
    connect: (_name, report) => mortal(inner.connect(name, report), connecting, hold),
  };
  const tabs = new Set<Tab>();

  async function open(tell: Tell): Promise<Tab> {
    const life = new AbortController();
    const death = new Promise((_resolve, reject) =>
      life.signal.addEventListener("abort", () => reject(new Error("Killed."))),
    );
    death.catch(() => undefined);
    const mortalFetch: typeof fetch = async (input, init) => {
      life.signal.throwIfAborted();
      const answer = await fetch(input, init).finally(hold("a request"));
      life.signal.throwIfAborted();
      return answer;
    };
    connecting = life.signal;
    const app = createApp({ storage, fetch: mortalFetch }, (...news) => life.signal.aborted || tell(...news));
    connecting = undefined;
    const tab = {
      app: remote((method, given) => Promise.race([death, (async () => app[method](...given))()])),
      get isDead() {
        return life.signal.aborted;
      },
      // It is cut off first, so stopping it can save nothing, and only frees its timers and locks.
      kill: () => (tabs.delete(tab), life.abort(), app.stop()),
    };
    tabs.add(tab);
    return tab;
  }

  const powerOff = async () => void (await Promise.all([...tabs].map((tab) => tab.kill())));
  return {
    open,
    powerOff,
    leftovers: () => [...held].map(({ what }) => what),
    async dispose() {
      await powerOff();
      for (const database of await indexedDB.databases())
        if (database.name.includes(name)) indexedDB.deleteDatabase(database.name);
    },
  };
}

/** After `death` nothing is committed, not even a transaction that was under way, and nothing is said. */
function mortal(
  connection: Connection,
  death: AbortSignal | undefined,
  hold: (what: string) => () => void,
): Connection {
  return {
    ...connection,
    transact: (mode, work) =>
      connection.transact(mode, async (transaction) => {
        death?.throwIfAborted();
        const result = await work(transaction);
        death?.throwIfAborted();
        return result;
      }),
    post: (message) => void (death?.aborted || connection.post(message)),
    lock: (name, options, work) => connection.lock(name, options, work).finally(hold(`the lock "${name}"`)),
    listen(listener) {
      const [stop, release] = [connection.listen(listener), hold("a listener")];
      return () => (stop(), release());
    },
  };
}
