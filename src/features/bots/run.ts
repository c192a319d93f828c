import { mergeMap, Subject } from "rxjs";
import type { Runtime } from "../../client/runtime.js";
import type { RoomEvent } from "../../protocol/events.js";
import type { Registration } from "./records.js";

/** The event counts as handled once this has returned, or its promise has resolved. */
export type EventHandler = (incoming: { readonly roomId: string; readonly event: RoomEvent }) => Promise<void> | void;

/** After a rebuilt cache every room has a backlog. These limits leave sync its turn at storage and at the server. */
const READS_AT_ONCE = 16;
const REQUESTS_AT_ONCE = 4;

type Limiter = <T>(work: () => Promise<T>) => Promise<T>;

/** What the rooms of one name share, for as long as this tab has its lock. */
export interface Run {
  readonly runtime: Runtime;
  readonly name: string;
  readonly handler: EventHandler;
  readonly registration: Registration;
  readonly signal: AbortSignal;
  readonly limitReads: Limiter;
  readonly limitRequests: Limiter;
}

export function createRun(given: Omit<Run, "limitReads" | "limitRequests">): Run {
  const { signal } = given;
  return { ...given, limitReads: limiter(READS_AT_ONCE, signal), limitRequests: limiter(REQUESTS_AT_ONCE, signal) };
}

/** Work that is still waiting when `signal` aborts is rejected in its turn. */
function limiter(concurrency: number, signal: AbortSignal): Limiter {
  const jobs = new Subject<() => Promise<void>>();
  jobs.pipe(mergeMap((job) => job(), concurrency)).subscribe();
  return (work) =>
    new Promise((resolve, reject) =>
      jobs.next(() =>
        Promise.resolve()
          .then(() => (signal.throwIfAborted(), work()))
          .then(resolve, reject),
      ),
    );
}
