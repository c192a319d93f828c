import { SignedOutError } from "../auth/errors.js";
import { hasErrcode, isTransient, MatrixError, retryAfterOf, toError } from "../http/errors.js";
import { asksLongWait, backoff, onOnline, pause, withAbort } from "../http/waiting.js";
import { deleteEntry } from "../log/echoes.js";
import { isEqual } from "../protocol/json.js";
import { query } from "../reactive/query.js";
import type { OutboxEntry } from "../storage/records.js";
import { StorageError } from "../storage/storage.js";
import type { Reader } from "../storage/transaction.js";
import type { StoreContext } from "../stores/context.js";
import { blockerIn, explainBlocker, SendWaitingError, type Blocker } from "./blockers.js";
import { deliver, setBack, type DeliveryHost } from "./deliver.js";
import { RoomQueue } from "./queue.js";
import { uploadAttachment, type UploadHost } from "./upload.js";

export interface DrainHost extends UploadHost, DeliveryHost, Pick<StoreContext, "report" | "sync$" | "reconnects$"> {
  /** Called when something is queued, which is a good time to try a sync that is down again. */
  onWaiting(): void;
}

/** About five minutes of a server that syncs but fails on this one event. */
const MOST_SERVER_ERRORS = 18;
/** An accepted event that fell into a gap is the server's to keep, and paging will find it. */
const ECHO_PATIENCE_MS = 30 * 24 * 3600_000;
/** Someone who waits for a flush hears of failure after as many tries as any request gets. */
const ATTEMPTS_WHEN_AWAITED = 4;

/** One failed try is not worth showing, unless it took this long or the next is this far off. */
const NOTICEABLE_MS = 2000;
const NOTICEABLE_FAILURES = 3;
/** Long enough that someone who waits for a flush outlasts a change whose answer was lost. */
const CONFIRMING_MS = 5000;

/** The next entry of a room. */
interface Head {
  readonly entry: OutboxEntry;
  readonly blocker: Blocker | undefined;
}

interface Outlook {
  /** By key. A room whose next entry has failed or is on hold has none. */
  readonly heads: ReadonlyMap<string, Head>;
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
  readonly #failures = new Map<string, { readonly count: number; readonly error: Error; readonly blocker?: Blocker }>();
  /** Pauses that may be cut short, each with the head that it began with. */
  readonly #resting = new Map<AbortController, Head>();
  readonly #uploading = new Map<string, AbortController>();
  readonly #flushes = new Set<() => void>();
  readonly #host: DrainHost;

  constructor(host: DrainHost) {
    this.#host = host;
  }

  async run(signal: AbortSignal): Promise<void> {
    const host = this.#host;
    const pump = (): void => this.#pump(signal);
    const wake = (): void => this.#resting.forEach((_head, rest) => rest.abort());
    const unwatch = host.database.watch(
      query(readOutlook, (outlook) => {
        if (outlook.newest > (this.#outlook?.newest ?? Infinity)) host.onWaiting();
        if (!this.#outlook) tidy(host, outlook.entries).catch(host.report);
        this.#outlook = outlook;
        pump();
      }),
    );
    const subscription = host.sync$.subscribe(pump);
    subscription.add(host.reconnects$.subscribe(wake));
    onOnline(wake, signal);
    await pause(Infinity, signal);
    unwatch();
    subscription.unsubscribe();
    await Promise.all(this.#working.values());
  }

  /** Waits until nothing more can be sent. Resolves with whether echoes are still to come. */
  flush(): Promise<boolean> {
    return new Promise((resolve, reject) => {
      const check = (): void => {
        const failures = [...this.#failures.values()].filter(({ error }) => !awaitsUser(error));
        const stuck = failures.find(({ count, error }) => count >= ATTEMPTS_WHEN_AWAITED || asksLongWait(error));
        const error = stuck?.error ?? this.#host.sync$.get().error;
        const outlook = this.#outlook;
        if (outlook && [...outlook.heads.keys()].every((key) => awaitsUser(this.#failures.get(key)?.error)))
          resolve(outlook.entries.some(({ state }) => state === "sent"));
        else if (error) reject(error);
        else return;
        this.#flushes.delete(check);
      };
      this.#flushes.add(check);
      check();
    });
  }

  #pump(signal: AbortSignal): void {
    if (signal.aborted || !this.#outlook) return;
    const { heads } = this.#outlook;
    const isAsBefore = (key: string, blocker?: Blocker): boolean =>
      heads.has(key) && heads.get(key)?.blocker === blocker;
    for (const [key, { blocker }] of this.#failures) if (!isAsBefore(key, blocker)) this.#failures.delete(key);
    // A file that is going up in clear must stop if the room is about to be encrypted.
    for (const [key, upload] of this.#uploading) if (!isAsBefore(key)) upload.abort();
    for (const [rest, head] of this.#resting) if (!isEqual(head, heads.get(head.entry.key))) rest.abort();
    for (const check of this.#flushes) check();
    if (this.#host.sync$.get().status !== "live") return;
    for (const [key, head] of heads) {
      // By key, so that an entry that is confirmed or discarded while it waits does not hold up the next.
      if (this.#working.has(key)) continue;
      const work = this.#attempt(head, signal).finally(() => {
        this.#working.delete(key);
        this.#pump(signal);
      });
      this.#working.set(key, work);
    }
  }

  async #attempt(head: Head, signal: AbortSignal): Promise<void> {
    const host = this.#host;
    const { entry, blocker } = head;
    const current = (): Head | undefined => {
      const now = this.#outlook?.heads.get(entry.key);
      return now?.blocker === blocker ? now : undefined;
    };
    const began = Date.now();
    try {
      if (!blocker) return await (entry.upload ? this.#upload(entry, signal) : deliver(host, entry, signal));
      // It is nearly always confirmed in a moment, and waiting for that is no failure.
      if (blocker === "pending-change")
        await this.#rest(head, this.#failures.has(entry.key) ? CONFIRMING_MS : NOTICEABLE_MS + 1, signal);
      const reason = await explainBlocker(host, entry.roomId, blocker, signal);
      if (current() && !signal.aborted) throw reason;
    } catch (thrown) {
      const error = toError(thrown);
      const count = (this.#failures.get(entry.key)?.count ?? 0) + 1;
      const delay = backoff(count, error);
      const isRefused = !signal.aborted && isRefusal(error, count);
      const isNoticeable = count >= NOTICEABLE_FAILURES || Math.max(delay, Date.now() - began) >= NOTICEABLE_MS;
      const isShown = isRefused || (isNoticeable && error.name !== "AbortError" && host.sync$.get().status === "live");
      const isSettled = await this.#settle(entry, error, isRefused, isShown).catch((cause: unknown) => {
        if (!signal.aborted) host.report(toError(cause));
        return false;
      });
      const resting = current();
      if (isSettled || signal.aborted || !resting) return;
      this.#failures.set(entry.key, { count, error, blocker });
      for (const check of this.#flushes) check();
      await (retryAfterOf(error) === undefined ? this.#rest(resting, delay, signal) : pause(delay, signal));
    }
  }

  #rest(head: Head, ms: number, signal: AbortSignal): Promise<void> {
    return withAbort([signal], async (rest) => {
      this.#resting.set(rest, head);
      await pause(ms, rest.signal);
      this.#resting.delete(rest);
    });
  }

  #upload(entry: OutboxEntry, signal: AbortSignal): Promise<void> {
    return withAbort([signal], (controller) => {
      this.#uploading.set(entry.key, controller);
      return uploadAttachment(this.#host, entry, controller.signal).finally(() => this.#uploading.delete(entry.key));
    });
  }

  /** Records a failed attempt. Resolves with whether that is the end of trying. */
  async #settle(entry: OutboxEntry, error: Error, isRefused: boolean, isShown: boolean): Promise<boolean> {
    const { database, report } = this.#host;
    if (hasErrcode(error, "M_DUPLICATE_ANNOTATION")) {
      // The reaction that the user wanted is there.
      await RoomQueue.change(database, entry.roomId, (queue) => queue.remove(entry));
      return true;
    }
    if (isRefused && (await RoomQueue.change(database, entry.roomId, (queue) => queue.removeIfDiscarded(entry))))
      return true;
    await setBack(database, entry, isShown ? error : undefined, isRefused);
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
  const heads = new Map<string, Head>();
  for (const entry of firsts.values()) {
    if (!entry.error || entry.isRetrying)
      heads.set(entry.key, { entry, blocker: await blockerIn(reader, entry.roomId) });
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
    error instanceof SendWaitingError ||
    error instanceof SignedOutError ||
    error instanceof StorageError ||
    error.name === "AbortError"
  );
}

function awaitsUser(error: Error | undefined): boolean {
  return error instanceof SendWaitingError && !error.awaitsSync;
}
