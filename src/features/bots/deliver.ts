import { backoff, pause, withAbort } from "../../http/waiting.js";
import type { RoomEvent } from "../../protocol/events.js";
import { deepFreeze } from "../../reactive/immutable.js";
import type { Run } from "./run.js";

/** A handler of `handleEvents` has thrown `cause`, or has no `cause` and is slow to finish. Its room waits. */
export class HandlerError extends Error {
  override readonly name = "HandlerError";

  constructor(
    message: string,
    readonly roomId: string,
    readonly eventId: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

const SLOW_MS = 60_000;

/**
 * Calls the handler until it succeeds, and rejects if the run ends first. The event is read for each try, since it may
 * have been redacted or its sender ignored.
 */
export async function deliver(run: Run, roomId: string, read: () => Promise<RoomEvent | undefined>): Promise<void> {
  const { runtime, signal, handler } = run;
  for (let failures = 1; ; failures++) {
    signal.throwIfAborted();
    const event = await read();
    signal.throwIfAborted();
    if (!event) return;
    const report = (what: string, options?: ErrorOptions): void => {
      const message = `The handler "${run.name}" ${what} event ${event.event_id} in ${roomId}, so that room waits.`;
      runtime.report(new HandlerError(message, roomId, event.event_id, options));
    };
    try {
      return await withAbort([signal], async (watchdog) => {
        void pause(SLOW_MS, watchdog.signal).then(() => watchdog.signal.aborted || report("has spent a minute on"));
        try {
          await handler(deepFreeze({ roomId, event }));
        } finally {
          watchdog.abort();
        }
      });
    } catch (cause) {
      signal.throwIfAborted();
      report("threw on", { cause });
      await pause(backoff(failures, cause), signal);
    }
  }
}
