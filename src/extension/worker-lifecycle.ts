import { concatMap, distinctUntilChanged, EMPTY, filter, map, switchMap, timer } from "rxjs";
import type { Client, SyncStatus } from "../index.js";
import { browserApi } from "./browser-api.js";

export interface WorkerOptions {
  /** The alarm's name. Give each account its own. Default: `"matrix-stores"`. */
  readonly alarm?: string;
  /** The longest time until a terminated worker is woken again. Default: 0.5, the least that Chrome allows. */
  readonly periodInMinutes?: number;
}

/** A worker is ended after 30 seconds with no event and no call to an extension API. Requests do not count. */
const HEARTBEAT_MS = 20_000;

/**
 * Starts the client in an extension's worker, and has an alarm bring the worker back while someone is signed in.
 * Needs the `alarms` permission. Call it at the top level: only listeners that are added at once wake a worker.
 */
export function startInWorker(client: Client, options: WorkerOptions = {}): Promise<void> {
  const { alarm = "matrix-stores", periodInMinutes = 0.5 } = options;
  const [alarms, runtime] = [browserApi("alarms"), browserApi("runtime")];

  // Waking a worker runs its script, and so this function. The listeners only have to retry a start that failed.
  for (const event of [alarms.onAlarm, runtime.onStartup, runtime.onMessage]) {
    event.addListener(() => {
      if (client.session$.get().status === "restoring") void client.start();
    });
  }

  const setAlarm = async (isWanted: boolean): Promise<void> => {
    if (!isWanted) await alarms.clear(alarm);
    // Recreating the alarm would postpone it each time the worker wakes for something else.
    else if ((await alarms.get(alarm))?.periodInMinutes !== periodInMinutes)
      await alarms.create(alarm, { periodInMinutes });
  };
  client.session$
    .pipe(
      filter(({ status }) => status !== "restoring"),
      map(({ status }) => status === "signed-in" || status === "locked"),
      distinctUntilChanged(),
      concatMap(setAlarm),
    )
    .subscribe();

  // The worker is kept alive while sync catches up, or a first sync that outlasts it would start over for ever.
  beatWhile(
    client,
    ({ status }) => status === "catching-up",
    () => runtime.getPlatformInfo(),
  );
  return client.start();
}

/**
 * Starts the client in a popup or any other page of the extension. It keeps the worker awake meanwhile, to follow
 * what the page does and to send what the page leaves in the outbox.
 */
export function startInPage(client: Client): Promise<void> {
  const runtime = browserApi("runtime");
  beatWhile(
    client,
    ({ status }) => status !== "stopped",
    () => runtime.sendMessage({ type: "matrix-stores:wake" }),
  );
  return client.start();
}

function beatWhile(client: Client, condition: (status: SyncStatus) => boolean, beat: () => Promise<unknown>): void {
  client.sync$
    .pipe(
      map(condition),
      distinctUntilChanged(),
      switchMap((isDue) => (isDue ? timer(0, HEARTBEAT_MS) : EMPTY)),
    )
    // A heartbeat fails if the worker is shutting down, and the next one gets through.
    .subscribe(() => void beat().catch(() => undefined));
}
