import { withLease } from "./leases.js";
import { localLocks } from "./local-locks.js";
import type { Connection } from "./storage.js";

/** Without Web Locks, as on a page that is not served securely, a realm's requests queue here and then take a lease. */
let realmLocks: Connection["lock"] | undefined;

/** Locks and messages between everything of this origin that has the same database open. */
export function browserTabs(database: string): Pick<Connection, "lock" | "post" | "listen"> {
  let listening: BroadcastChannel | undefined;
  return {
    lock(name, { signal, steal }, work) {
      const scoped = `${database}:${name}`;
      const locks = (globalThis.navigator as Partial<Navigator> | undefined)?.locks;
      if (!locks)
        return (realmLocks ??= localLocks())(scoped, { signal, steal }, () =>
          withLease(scoped, { signal, steal }, work),
        );
      // Chromium misses an abort that comes while it checks whether the page may use locks. A query triggers that check
      // first.
      return locks.query().then(() => locks.request(scoped, steal ? { steal } : { signal }, work));
    },
    post(message) {
      const channel = listening ?? new BroadcastChannel(database);
      channel.postMessage(message);
      if (channel !== listening) channel.close();
    },
    listen(listener) {
      const channel = (listening = new BroadcastChannel(database));
      channel.onmessage = (event): void => listener(event.data);
      return () => {
        channel.close();
        if (listening === channel) listening = undefined;
      };
    },
  };
}
