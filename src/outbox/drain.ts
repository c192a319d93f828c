import { SignedOutError } from "../auth/errors.js";
import { hasErrcode, isTransient, MatrixError, retryAfterOf, toError } from "../http/errors.js";
import { asksLongWait, backoff, onOnline, pause, withAbort } from "../http/waiting.js";
import type { Reader } from "../storage/ledger.js";
import type { OutboxEntry } from "../storage/records.js";
import { StorageError } from "../storage/storage.js";
import { onReconnect, type StoreContext } from "../stores/context.js";
import { deleteEntry } from "../stores/echoes.js";
import { query } from "../stores/query.js";
import { deliver, setBack, type DeliveryHost } from "./deliver.js";
import { RoomQueue } from "./queue.js";
import { uploadAttachment, type UploadHost } from "./upload.js";

export interface DrainHost extends UploadHost, DeliveryHost, Pick<StoreContext, "report" | "sync$"> {
  /** Called when something is queued, which is a good time to try a sync that is down again. */
  onWaiting(): void;
}

/** About five minutes of a server that syncs but fails on this one event. */
const MOST_SERVER_ERRORS = 18;
/** An accepted event that fell into a gap is the server's to keep, and paging will find it. */
const ECHO_PATIENCE_MS = 30 * 24 * 3600_000;
/** Someone who waits for a flush hears of failure after as many tries as any request gets. */
const ATTEMPTS_WHEN_AWAITED = 4;

interface Outlook {
  /** The next entry of each room that may send. */
  readonly heads: readonly OutboxEntry[];
  readonly entries: readonly OutboxEntry[];
  readonly newest: number;
}

/**
 * Sends the outbox: in order within a room, and rooms side by side. It sends only while sync is live, because
 * what we know of a room from before a break cannot say that the room is still unencrypted.
 */
export class OutboxDrain {
  #outlook: Outlook | undefined;
  readonly #working = new Map<string, Promise<void>>();
  readonly #failures = new Map<string, { readonly count: number; readonly error: Error }>();
  readonly #resting = new Set<AbortController>();
  readonly #uploading = new Map<string, AbortController>();
  readonly #flushes = new Set<() => void>();
  readonly #host: DrainHost;

  constructor(host: DrainHost) {
    this.#host = host;
  }

  async run(signal: AbortSignal): Promise<void> {
    const host = this.#host;
    const pump = (): void => this.#pump(signal);
    const wake = (): void => this.#resting.forEach((rest) => rest.abort());
    const unwatch = host.database.watch(
      query(readOutlook, (outlook) => {
        if (outlook.newest > (this.#outlook?.newest ?? Infinity)) host.onWaiting();
        if (!this.#outlook) tidy(host, outlook.entries).catch(host.report);
        this.#outlook = outlook;
        pump();
      }),
    );
    const subscription = host.sync$.subscribe(pump);
    const stopWaking = onReconnect(host, wake);
    onOnline(wake, signal);
    await pause(Infinity, signal);
    unwatch();
    stopWaking();
    subscription.unsubscribe();
    await Promise.all(this.#working.values());
  }

  /** Waits until nothing more can be sent. Resolves with whether echoes are still to come. */
  flush(): Promise<boolean> {
    return new Promise((resolve, reject) => {
      const check = (): void => {
        const stuck = [...this.#failures.values()].find(
          ({ count, error }) => count >= ATTEMPTS_WHEN_AWAITED || asksLongWait(error),
        )?.error;
        const error = stuck ?? this.#host.sync$.get().error;
        if (this.#outlook?.heads.length === 0) resolve(this.#outlook.entries.some(({ state }) => state === "sent"));
        else if (error) reject(error);
        else return;
        this.#flushes.delete(check);
      };
      this.#flushes.add(check);
      check();
    });
  }

  #pump(signal: AbortSignal): void {
    if (signal.aborted) return;
    const heads = this.#outlook?.heads ?? [];
    for (const key of this.#failures.keys()) if (!heads.some((head) => head.key === key)) this.#failures.delete(key);
    for (const [key, upload] of this.#uploading) if (!heads.some((head) => head.key === key)) upload.abort();
    for (const check of this.#flushes) check();
    if (this.#host.sync$.get().status !== "live") return;
    for (const entry of heads) {
      // By key, so that an entry that is confirmed or discarded while it waits does not hold up the next.
      if (this.#working.has(entry.key)) continue;
      const work = this.#attempt(entry, signal).finally(() => {
        this.#working.delete(entry.key);
        this.#pump(signal);
      });
      this.#working.set(entry.key, work);
    }
  }

  async #attempt(entry: OutboxEntry, signal: AbortSignal): Promise<void> {
    const host = this.#host;
    try {
      await (entry.upload ? this.#upload(entry, signal) : deliver(host, entry, signal));
    } catch (thrown) {
      const error = toError(thrown);
      const count = (this.#failures.get(entry.key)?.count ?? 0) + 1;
      const isSettled = await this.#settle(entry, error, signal.aborted ? false : isRefusal(error, count)).catch(
        (cause: unknown) => {
          if (!signal.aborted) host.report(toError(cause));
          return false;
        },
      );
      if (isSettled || signal.aborted) return;
      this.#failures.set(entry.key, { count, error });
      for (const check of this.#flushes) check();
      await withAbort([signal], async (rest) => {
        if (retryAfterOf(error) === undefined) this.#resting.add(rest);
        await pause(backoff(count, error), rest.signal);
        this.#resting.delete(rest);
      });
    }
  }

  #upload(entry: OutboxEntry, signal: AbortSignal): Promise<void> {
    return withAbort([signal], (controller) => {
      this.#uploading.set(entry.key, controller);
      return uploadAttachment(this.#host, entry, controller.signal).finally(() => this.#uploading.delete(entry.key));
    });
  }

  /** Records a failed attempt. Resolves with whether that is the end of trying. */
  async #settle(entry: OutboxEntry, error: Error, isRefused: boolean): Promise<boolean> {
    const { database, report } = this.#host;
    if (hasErrcode(error, "M_DUPLICATE_ANNOTATION")) {
      // The reaction that the user wanted is there.
      await RoomQueue.change(database, entry.roomId, (queue) => queue.remove(entry));
      return true;
    }
    await setBack(database, entry, isRefused ? error : undefined);
    if (isRefused) report(error);
    return isRefused;
  }
}

/** Clears up after the last leader: what it was sending is waiting again, and what never came back is let go. */
async function tidy({ database, sync$ }: DrainHost, entries: readonly OutboxEntry[]): Promise<void> {
  const isOld = (entry: OutboxEntry): boolean =>
    entry.state === "sent" && Date.now() - entry.timestamp > ECHO_PATIENCE_MS;
  const isInterrupted = (entry: OutboxEntry): boolean => entry.state === "sending" && sync$.get().status !== "live";
  await Promise.all([
    ...entries.filter(isInterrupted).map((entry) => setBack(database, entry)),
    ...entries.filter(isOld).map((entry) => database.write((writer) => deleteEntry(writer, entry))),
  ]);
}

async function readOutlook(reader: Reader): Promise<Outlook> {
  const entries = await reader.list("outbox", "");
  const firsts = new Map<string, OutboxEntry>();
  for (const entry of entries) if (entry.state !== "sent" && !firsts.has(entry.roomId)) firsts.set(entry.roomId, entry);
  const heads: OutboxEntry[] = [];
  for (const entry of firsts.values()) {
    const encryption = (await reader.get("summaries", entry.roomId))?.encryption ?? "unknown";
    if (!entry.error && encryption !== "unknown") heads.push(entry);
  }
  return {
    heads,
    entries,
    newest: entries.reduce((newest, entry) => Math.max(newest, entry.order), 0),
  };
}

/** Whether trying again is of no use. A proxy's error page, or a session that needs renewing, says nothing of the event. */
function isRefusal(error: Error, failures: number): boolean {
  if (error instanceof MatrixError) {
    if (isTransient(error)) return error.status === 500 && failures >= MOST_SERVER_ERRORS;
    return error.status === 413 || (error.status !== 401 && error.errcode !== undefined);
  }
  return !(
    isTransient(error) ||
    error instanceof SignedOutError ||
    error instanceof StorageError ||
    error.name === "AbortError"
  );
}
