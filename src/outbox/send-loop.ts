import type { Observable } from "rxjs";
import { hasErrcode, retryAfterOf, toError } from "../http/errors.js";
import { asksLongWait, backoff, onOnline, pause, withAbort } from "../http/waiting.js";
import { deleteEntry } from "../log/echoes.js";
import { isEqual } from "../protocol/json.js";
import { query } from "../reactive/query.js";
import type { OutboxEntry } from "../storage/records.js";
import type { Reader } from "../storage/transaction.js";
import type { StoreContext } from "../stores/context.js";
import { blockerIn, explainBlocker, SendWaitingError, type Blocker } from "./blockers.js";
import { deliver, requeueOrFail, type DeliveryHost } from "./deliver.js";
import { RoomQueue } from "./queue.js";
import { isRefusal } from "./refusal.js";
import { uploadAttachment, type UploadHost } from "./upload.js";

export interface SendLoopHost extends UploadHost, DeliveryHost, Pick<StoreContext, "report" | "sync$" | "reconnects$"> {
  /** The provisional rooms that sliding sync keeps up to date. */
  readonly currentRooms$: Observable<ReadonlySet<string>>;
  /** Called when something is queued, which is a good time to try a sync that is down again. */
  onWaiting(): void;
}

/**
 * How long a sent entry waits for its remote echo. If that fell into a gap, the server has the event, and paging will
 * find it.
 */
const ECHO_TIMEOUT_MS = 30 * 24 * 3600_000;
/** `flush` rejects after this many failed attempts, which is as many as any request gets. */
const ATTEMPTS_WHEN_AWAITED = 4;

/** An entry shows a failure only if the attempt took this long, the next is this far off, or this many have failed. */
const NOTICEABLE_MS = 2000;
const NOTICEABLE_FAILURES = 3;
/**
 * The wait between attempts while a change is pending. It is long enough for `flush` to outlast a change whose answer
 * was lost.
 */
const CONFIRMING_MS = 5000;

/** The first unsent entry of a room, and what blocks it, if anything. */
interface NextEntry {
  readonly entry: OutboxEntry;
  readonly blocker: Blocker | undefined;
}

interface OutboxSnapshot {
  /** Each room's next entry, by its key. A room has none if that entry has failed, or encryption has blocked it. */
  readonly nextEntries: ReadonlyMap<string, NextEntry>;
  readonly entries: readonly OutboxEntry[];
  /** The highest `order` in the outbox, which rises when something is queued. */
  readonly newest: number;
}

/**
 * Sends the outbox: in order within a room, and rooms concurrently. It sends only while sync is live, or sliding sync
 * covers the room, because a room may have been encrypted while we were offline.
 */
export class SendLoop {
  #snapshot: OutboxSnapshot | undefined;
  #currentRooms: ReadonlySet<string> = new Set();
  readonly #attempts = new Map<string, Promise<void>>();
  readonly #failures = new Map<string, { readonly count: number; readonly error: Error; readonly blocker?: Blocker }>();
  /** The waits between attempts, each with its entry as it was. A wait is cut short if the entry changes. */
  readonly #retryWaits = new Map<AbortController, NextEntry>();
  readonly #uploading = new Map<string, AbortController>();
  readonly #flushes = new Set<() => void>();
  readonly #host: SendLoopHost;

  constructor(host: SendLoopHost) {
    this.#host = host;
  }

  async run(signal: AbortSignal): Promise<void> {
    const host = this.#host;
    const startAttempts = (): void => this.#startAttempts(signal);
    const retryNow = (): void => this.#retryWaits.forEach((_next, wait) => wait.abort());
    const unwatch = host.database.watch(
      query(readSnapshot, (snapshot) => {
        if (snapshot.newest > (this.#snapshot?.newest ?? Infinity)) host.onWaiting();
        if (!this.#snapshot) cleanUp(host, snapshot.entries).catch(host.report);
        this.#snapshot = snapshot;
        startAttempts();
      }),
    );
    const subscription = host.sync$.subscribe(startAttempts);
    subscription.add(host.reconnects$.subscribe(retryNow));
    subscription.add(host.currentRooms$.subscribe((rooms) => ((this.#currentRooms = rooms), startAttempts())));
    onOnline(retryNow, signal);
    await pause(Infinity, signal);
    unwatch();
    subscription.unsubscribe();
    await Promise.all(this.#attempts.values());
  }

  /** Waits until nothing more can be sent. Resolves with whether echoes are still to come. */
  flush(): Promise<boolean> {
    return new Promise((resolve, reject) => {
      const check = (): void => {
        const failures = [...this.#failures.values()].filter(({ error }) => !awaitsUser(error));
        const stuck = failures.find(({ count, error }) => count >= ATTEMPTS_WHEN_AWAITED || asksLongWait(error));
        const error = stuck?.error ?? this.#host.sync$.get().error;
        const snapshot = this.#snapshot;
        if (snapshot && [...snapshot.nextEntries.keys()].every((key) => awaitsUser(this.#failures.get(key)?.error)))
          resolve(snapshot.entries.some(({ state }) => state === "sent"));
        else if (error) reject(error);
        else return;
        this.#flushes.delete(check);
      };
      this.#flushes.add(check);
      check();
    });
  }

  #startAttempts(signal: AbortSignal): void {
    if (signal.aborted || !this.#snapshot) return;
    const { nextEntries } = this.#snapshot;
    const isUnchanged = (key: string, blocker?: Blocker): boolean =>
      nextEntries.has(key) && nextEntries.get(key)?.blocker === blocker;
    for (const [key, { blocker }] of this.#failures) if (!isUnchanged(key, blocker)) this.#failures.delete(key);
    // A file that is going up in clear must stop if the room is about to be encrypted.
    for (const [key, upload] of this.#uploading) if (!isUnchanged(key)) upload.abort();
    for (const [wait, next] of this.#retryWaits) if (!isEqual(next, nextEntries.get(next.entry.key))) wait.abort();
    for (const check of this.#flushes) check();
    for (const [key, next] of nextEntries) {
      if (!this.#isUpToDate(next)) continue;
      // Attempts are tracked by entry and not by room, so that one that is confirmed or discarded while it waits does
      // not block the next.
      if (this.#attempts.has(key)) continue;
      const work = this.#attempt(next, signal).finally(() => {
        this.#attempts.delete(key);
        this.#startAttempts(signal);
      });
      this.#attempts.set(key, work);
    }
  }

  #isUpToDate({ entry, blocker }: NextEntry): boolean {
    return this.#host.sync$.get().status === "live" || (!blocker && this.#currentRooms.has(entry.roomId));
  }

  async #attempt(next: NextEntry, signal: AbortSignal): Promise<void> {
    const host = this.#host;
    const { entry, blocker } = next;
    const current = (): NextEntry | undefined => {
      const now = this.#snapshot?.nextEntries.get(entry.key);
      return now?.blocker === blocker ? now : undefined;
    };
    const began = Date.now();
    try {
      if (!blocker) return await (entry.upload ? this.#upload(entry, signal) : deliver(host, entry, signal));
      // Sync nearly always ends these two in a moment, so a short wait does not count as a failure.
      if (blocker === "pending-change" || blocker === "provisional")
        await this.#waitToRetry(next, this.#failures.has(entry.key) ? CONFIRMING_MS : NOTICEABLE_MS + 1, signal);
      const reason = await explainBlocker(host, entry.roomId, blocker, signal);
      if (current() && !signal.aborted) throw reason;
    } catch (thrown) {
      const error = toError(thrown);
      const count = (this.#failures.get(entry.key)?.count ?? 0) + 1;
      const delay = backoff(count, error);
      const isRefused = !signal.aborted && isRefusal(error, count);
      const isNoticeable = count >= NOTICEABLE_FAILURES || Math.max(delay, Date.now() - began) >= NOTICEABLE_MS;
      const isShown = isRefused || (isNoticeable && error.name !== "AbortError" && this.#isUpToDate(next));
      const isFinal = await this.#recordFailure(entry, error, isRefused, isShown).catch((cause: unknown) => {
        if (!signal.aborted) host.report(toError(cause));
        return false;
      });
      const latest = current();
      if (isFinal || signal.aborted || !latest) return;
      this.#failures.set(entry.key, { count, error, blocker });
      for (const check of this.#flushes) check();
      await (retryAfterOf(error) === undefined ? this.#waitToRetry(latest, delay, signal) : pause(delay, signal));
    }
  }

  #waitToRetry(next: NextEntry, ms: number, signal: AbortSignal): Promise<void> {
    return withAbort([signal], async (wait) => {
      this.#retryWaits.set(wait, next);
      await pause(ms, wait.signal);
      this.#retryWaits.delete(wait);
    });
  }

  #upload(entry: OutboxEntry, signal: AbortSignal): Promise<void> {
    return withAbort([signal], (controller) => {
      this.#uploading.set(entry.key, controller);
      return uploadAttachment(this.#host, entry, controller.signal).finally(() => this.#uploading.delete(entry.key));
    });
  }

  /** Stores a failed attempt. Resolves with whether it was the last. */
  async #recordFailure(entry: OutboxEntry, error: Error, isRefused: boolean, isShown: boolean): Promise<boolean> {
    const { database, report } = this.#host;
    if (hasErrcode(error, "M_DUPLICATE_ANNOTATION")) {
      // The server already has this reaction, so there is nothing left to send.
      await RoomQueue.change(database, entry.roomId, (queue) => queue.remove(entry));
      return true;
    }
    if (isRefused && (await RoomQueue.change(database, entry.roomId, (queue) => queue.removeIfDiscarded(entry))))
      return true;
    await requeueOrFail(database, entry, isShown ? error : undefined, isRefused);
    if (isRefused) report(error);
    return isRefused;
  }
}

/** Requeues what the previous leader was sending, and deletes sent entries whose echo never came. */
async function cleanUp({ database, sync$ }: SendLoopHost, entries: readonly OutboxEntry[]): Promise<void> {
  const isOld = (entry: OutboxEntry): boolean =>
    entry.state === "sent" && Date.now() - entry.timestamp > ECHO_TIMEOUT_MS;
  const isInterrupted = (entry: OutboxEntry): boolean => entry.state === "sending" && sync$.get().status !== "live";
  await Promise.all([
    ...entries.filter(isInterrupted).map((entry) => requeueOrFail(database, entry)),
    ...entries.filter(isOld).map((entry) => database.write((writer) => deleteEntry(writer, entry))),
  ]);
}

async function readSnapshot(reader: Reader): Promise<OutboxSnapshot> {
  const entries = await reader.list("outbox", "");
  const firsts = new Map<string, OutboxEntry>();
  for (const entry of entries) if (entry.state !== "sent" && !firsts.has(entry.roomId)) firsts.set(entry.roomId, entry);
  const nextEntries = new Map<string, NextEntry>();
  for (const entry of firsts.values()) {
    if (!entry.error || entry.isRetrying)
      nextEntries.set(entry.key, { entry, blocker: await blockerIn(reader, entry.roomId) });
  }
  return {
    nextEntries,
    entries,
    newest: entries.reduce((newest, entry) => Math.max(newest, entry.order), 0),
  };
}

function awaitsUser(error: Error | undefined): boolean {
  return error instanceof SendWaitingError && !error.awaitsSync;
}
