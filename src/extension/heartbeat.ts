import { catchError, defer, EMPTY, ignoreElements, mergeMap, timer, type Observable } from "rxjs";
import { browserApi } from "./browser-api.js";

/** A worker is ended after 30 seconds with no event and no call to an extension API. Requests do not count. */
const HEARTBEAT_MS = 20_000;

/** Calls `beat` while it is subscribed to, often enough to keep the worker alive. The default is for the worker itself. */
export function heartbeat(
  beat: () => Promise<unknown> = () => browserApi("runtime").getPlatformInfo(),
): Observable<never> {
  return timer(0, HEARTBEAT_MS).pipe(
    // A beat fails if the worker is shutting down, and the next one gets through.
    mergeMap(() => defer(beat).pipe(catchError(() => EMPTY))),
    ignoreElements(),
  );
}
