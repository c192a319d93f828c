import type { Room } from "../../client/handles.js";
import { memoizeFor } from "../../client/memoize.js";
import { pause, withAbort } from "../../http/waiting.js";

/** The room's later messages wait for a file to be decoded, and a browser may never finish with a video in a hidden tab. */
const DECODE_TIMEOUT_MS = 5000;

/**
 * Runs `decode` until it ends, fails or takes too long, and never rejects: a file is sent with whatever has been learnt
 * of it by then. A client decodes one file at a time, since a photo takes 50 MB or more while it is open.
 */
export function tryDecoding(room: Room, decode: (signal: AbortSignal) => Promise<void>): Promise<void> {
  const queue = memoizeFor(room, ["decoding"], () => ({ last: Promise.resolve() }));
  const run = (): Promise<void> =>
    withAbort([], async (controller) => {
      const { signal } = controller;
      await Promise.race([decode(signal).catch(() => undefined), pause(DECODE_TIMEOUT_MS, signal)]);
      controller.abort();
    });
  return (queue.last = queue.last.then(run));
}
