import type { Connection } from "./storage.js";

interface Claim {
  run(): void;
  fail(reason: unknown): void;
}

/** Web Locks' behaviour within one JavaScript realm. */
export function localLocks(): Connection["lock"] {
  /** The requests for each lock, by its name. The first in a queue holds the lock. */
  const queues = new Map<string, Claim[]>();

  return (name, { signal, steal }, work) =>
    new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const queue = queues.get(name) ?? [];
      queues.set(name, queue);
      const leave = (): void => {
        const place = queue.indexOf(claim);
        if (place < 0) return;
        queue.splice(place, 1);
        if (queue.length === 0) queues.delete(name);
        else if (place === 0) queue[0]?.run();
      };
      const giveUp = (): void => {
        leave();
        claim.fail(signal?.reason);
      };
      const claim: Claim = {
        fail: reject,
        run() {
          signal?.removeEventListener("abort", giveUp);
          Promise.resolve().then(work).finally(leave).then(resolve, reject);
        },
      };
      signal?.addEventListener("abort", giveUp);
      if (steal) queue.splice(0, 1, claim)[0]?.fail(new DOMException("The lock was stolen.", "AbortError"));
      else queue.push(claim);
      if (queue[0] === claim) claim.run();
    });
}
