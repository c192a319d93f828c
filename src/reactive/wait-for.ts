import { pause, withAbort } from "../http/waiting.js";
import type { Reader } from "../storage/transaction.js";
import type { Database } from "./database.js";
import { query } from "./query.js";

/** Resolves with true once the stored records meet `condition`, or with false after `ms` or when `signal` aborts. */
export function waitFor(
  database: Database,
  condition: (reader: Reader) => Promise<boolean>,
  ms: number,
  signal: AbortSignal,
): Promise<boolean> {
  return withAbort([signal], async (waiting) => {
    let isMet = false;
    const unwatch = database.watch(query(condition, (value) => (isMet ||= value) && waiting.abort()));
    await pause(ms, waiting.signal);
    unwatch();
    return isMet;
  });
}
