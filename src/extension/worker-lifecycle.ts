import { concatMap, distinctUntilChanged, EMPTY, filter, map, merge, Observable, repeat, switchMap } from "rxjs";
import type { Client } from "../index.js";
import { browserApi } from "./browser-api.js";
import { heartbeat } from "./heartbeat.js";

export interface WorkerOptions {
  /** The alarm's name. Give each account its own. Default: `"matrix-stores"`. */
  readonly alarm?: string;
  /** The longest time until a terminated worker is woken again. Default: 0.5, the least that Chrome allows. */
  readonly periodInMinutes?: number;
  /** The worker is kept alive while this says `true`: for work that is only in memory, such as a verification. */
  readonly busy$?: Observable<boolean>;
}

const WAKE = "matrix-stores:wake";
/** So that a worker that cannot start is not woken in a tight loop. */
const RECONNECT_MS = 500;

/**
 * Starts the client in an extension's worker, and has an alarm bring the worker back while someone is signed in.
 * Needs the `alarms` permission. Call it at the top level: only listeners that are added at once wake a worker.
 */
export function startInWorker(client: Client, options: WorkerOptions = {}): Promise<void> {
  const { alarm = "matrix-stores", periodInMinutes = 0.5, busy$ = EMPTY } = options;
  const [alarms, runtime] = [browserApi("alarms"), browserApi("runtime")];

  // Waking a worker runs its script, and so this function. The listeners only have to retry a start that failed.
  for (const event of [alarms.onAlarm, runtime.onStartup, runtime.onMessage, runtime.onConnect]) {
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
  runWhile(client.sync$.pipe(map(({ status }) => status === "catching-up")), heartbeat());
  runWhile(busy$, heartbeat());
  return client.start();
}

/**
 * Starts the client in a popup or any other page of the extension. It keeps the worker awake meanwhile, and brings it
 * back if it is ended, to follow what the page does and to send what the page leaves in the outbox.
 */
export function startInPage(client: Client): Promise<void> {
  const runtime = browserApi("runtime");
  // Connecting wakes the worker, and the port closes when the worker ends.
  const connection = new Observable<never>((subscriber) => {
    const port = runtime.connect({ name: WAKE });
    port.onDisconnect.addListener(() => subscriber.complete());
    return () => port.disconnect();
  });
  runWhile(
    client.sync$.pipe(map(({ status }) => status !== "stopped")),
    merge(
      heartbeat(() => runtime.sendMessage({ type: WAKE })),
      connection.pipe(repeat({ delay: RECONNECT_MS })),
    ),
  );
  return client.start();
}

function runWhile(condition$: Observable<boolean>, work$: Observable<never>): void {
  condition$
    .pipe(
      distinctUntilChanged(),
      switchMap((isDue) => (isDue ? work$ : EMPTY)),
    )
    .subscribe();
}
