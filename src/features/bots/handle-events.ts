import type { Observable } from "rxjs";
import type { Client } from "../../client/handles.js";
import { checkClient, runtimeOf, type Runtime } from "../../client/runtime.js";
import { toError } from "../../http/errors.js";
import { backoff, pause, withAbort } from "../../http/waiting.js";
import { dispatch } from "./dispatch.js";
import { backlogPrefix, register, type Registration } from "./records.js";
import { createRun, type EventHandler } from "./run.js";

export interface HandleEventsOptions {
  /** The position is kept under this name. A new one starts from now. */
  readonly name: string;
  /** Ends the handling. The position stays. */
  readonly signal?: AbortSignal;
}

/**
 * Each new event once the handler has finished the one before, at least once, across gaps and restarts. Decrypted.
 *
 * Rooms do not wait for each other, and one tab at a time runs a name. A handler that throws is reported on `errors$`
 * and called again. This resolves when `signal` aborts, the client is stopped or the user is signed out.
 */
export async function handleEvents(client: Client, options: HandleEventsOptions, handler: EventHandler): Promise<void> {
  checkClient(client);
  const { name, signal: given } = { ...options };
  if (typeof name !== "string" || name === "")
    throw new TypeError('handleEvents needs a name to keep its position under, as in { name: "my-bot" }.');
  if (given !== undefined && !(given instanceof AbortSignal))
    throw new TypeError("The signal of handleEvents must be an AbortSignal.");
  if (typeof handler !== "function") throw new TypeError("handleEvents needs a function as its third argument.");

  const runtime = runtimeOf(client);
  await withAbort([given, runtime.requests.signal], async (call) => {
    const registration = await registerOnceSignedIn(runtime, name, call.signal);
    if (!registration || !runtime.credentials.account) return;
    await withAbort([call.signal, runtime.credentials.signal], ({ signal }) =>
      runWhileSyncing(runtime, name, signal, (running) =>
        dispatch(createRun({ runtime, name, handler, registration, signal: running })),
      ),
    );
  });
}

/** The first write is queued synchronously, so that it comes before any sync that follows the call. */
async function registerOnceSignedIn(
  { database, credentials, sync$ }: Runtime,
  name: string,
  signal: AbortSignal,
): Promise<Registration | undefined> {
  const call = { time: Date.now(), isLive: sync$.get().status === "live" };
  while (!signal.aborted) {
    const registration = await database.stored.write((writer) => register(writer, name, call), "durable");
    if (registration) return registration;
    await until(credentials.session$, (session) => "userId" in session, signal);
  }
  return undefined;
}

/** Runs `work` under the name's lock whenever the client runs, which it does not before `start()` or in a soft logout. */
async function runWhileSyncing(
  { database, sync$, report }: Runtime,
  name: string,
  signal: AbortSignal,
  work: (signal: AbortSignal) => Promise<void>,
): Promise<void> {
  for (let failures = 0; ;) {
    await until(sync$, ({ status, error }) => status !== "stopped" || error !== undefined, signal);
    if (signal.aborted) return;
    const { status, error: outdated } = sync$.get();
    if (status === "stopped" && outdated) throw outdated;
    await withAbort([signal], async (turn) => {
      const subscription = sync$.subscribe((now) => now.status === "stopped" && turn.abort());
      try {
        await database.connection.lock(backlogPrefix(name), { signal: turn.signal }, () => work(turn.signal));
      } catch (error) {
        if (turn.signal.aborted) return;
        // The lock could not be had, or its lease was lost.
        turn.abort();
        report(toError(error));
        await pause(backoff(++failures), signal);
      } finally {
        subscription.unsubscribe();
      }
    });
  }
}

/** Resolves once a value meets `condition`, or `signal` aborts. */
function until<T>(source: Observable<T>, condition: (value: T) => boolean, signal: AbortSignal): Promise<void> {
  return withAbort([signal], async (waiting) => {
    const subscription = source.subscribe((value) => condition(value) && waiting.abort());
    await pause(Infinity, waiting.signal);
    subscription.unsubscribe();
  });
}
