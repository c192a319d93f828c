import { localLocks } from "./local-locks.js";
import type { Connection } from "./storage.js";

/** Each call gives one more tab. */
export type JoinTabs = () => Pick<Connection, "lock" | "post" | "listen">;

/** Locks and messages between one account's clients in one JavaScript realm. */
export function localTabs(): JoinTabs {
  const lock = localLocks();
  const listeners = new Map<(message: unknown) => void, object>();
  return () => {
    const tab: ReturnType<JoinTabs> = {
      lock,
      post(message) {
        for (const [listener, owner] of listeners) {
          if (owner === tab) continue;
          const copy = structuredClone(message);
          queueMicrotask(() => listeners.has(listener) && listener(copy));
        }
      },
      listen(listener) {
        listeners.set(listener, tab);
        return () => listeners.delete(listener);
      },
    };
    return tab;
  };
}
