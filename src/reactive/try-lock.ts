import { pause, withAbort } from "../http/waiting.js";
import type { Connection } from "../storage/storage.js";

/** Runs `work` under the lock if that can be had within `ms`. It never rejects, so `work` handles its own errors. */
export function tryLock(
  connection: Connection,
  name: string,
  ms: number,
  signal: AbortSignal,
  work: () => Promise<unknown>,
): Promise<void> {
  return withAbort([signal], (waiting) => {
    const end = (): void => waiting.abort();
    void pause(ms, waiting.signal).then(end);
    return connection.lock(name, { signal: waiting.signal }, work).then(end, end);
  });
}
