import type { Observable } from "rxjs";
import { sync } from "../api/index.js";
import { ConnectionError, hasErrcode, retryAfterOf, toError } from "../http/errors.js";
import { backoff, onOnline, pause, withAbort } from "../http/waiting.js";
import type { Call } from "../protocol/call.js";
import { compact } from "../protocol/json.js";
import { query } from "../reactive/query.js";
import { SINGLETON_KEY, type Account, type Records } from "../storage/records.js";
import type { StoreContext, SyncStatus } from "../stores/context.js";
import type { RoomList } from "../stores/room-list.js";
import type { Broadcast } from "./broadcast.js";
import { commitFirstSync, commitSync, ROOMS_PER_TRANSACTION, type Precondition } from "./commit.js";
import { decodeSync, type SyncBatch } from "./decode.js";
import type { SyncEncryption } from "./encryption.js";
import { HeadStart, type HeadStartHost } from "./head-start/head-start.js";
import { provisionalSummaries } from "./provisional-summaries.js";
import { needsRepair, repairCache } from "./repair.js";

/** An extension's worker is ended if a request takes 30 seconds. */
const POLL_MS = 25_000;
/** How long past a poll's timeout we wait for its answer. */
const GRACE_MS = 15_000;
/** A server may need minutes to put a first sync together. */
const FIRST_SYNC_MS = 5 * 60_000;
const LOCKED_POLL_MS = 5000;
const COSTLY_RETRY_MS = 30_000;
/** Three times the size of a first sync of 10,000 rooms. */
const LARGEST_SYNC = 400 * 2 ** 20;
/** How deep a room lies in a response: under `rooms`, its section and its ID. */
const ROOM_DEPTH = 3;
/** Keeps a server that ignores `timeout` from being asked in a hot loop. */
const SHORTEST_EMPTY_POLL_MS = 250;
/** `catchUp` rejects after as many failed tries as any other request gets. */
const ATTEMPTS_WHEN_AWAITED = 4;

const FILTER = JSON.stringify({
  room: {
    // Servers count a member as sent even if the answer never reached us, so redundant ones are asked for too.
    state: { lazy_load_members: true, include_redundant_members: true },
    timeline: { limit: 20, unread_thread_notifications: true },
  },
});

export interface LoopHost extends Pick<StoreContext, "database" | "report">, Omit<HeadStartHost, "setPendingRooms"> {
  readonly headStart: boolean;
  readonly roomList: RoomList;
  readonly encryption?: SyncEncryption;
  /** False while the client is only catching up. */
  keepsPolling(): boolean;
  setStatus(status: SyncStatus): void;
  announce(broadcast: Broadcast): void;
}

interface Waiter {
  resolve(): void;
  reject(error: unknown): void;
  failures: number;
}

/** Asks, commits, announces, and only then asks again. It never gives up. */
export class SyncLoop {
  /** The rooms that sliding sync keeps up to date while this loop is not live. */
  readonly currentRooms$: Observable<ReadonlySet<string>>;
  #status: SyncStatus = { status: "catching-up" };
  #position: Records["sync"] = {};
  #isLive = false;
  #answeredAt = 0;
  #failures = 0;
  #timeouts = 0;
  #rejectedToken: string | undefined;
  /** How often the cache has been rebuilt since the server last accepted a sync token. */
  #rebuilds = 0;
  #waiters: Waiter[] = [];
  /** Whatever the loop is now waiting on, if that may be cut short. */
  #waiting: { readonly on: "poll" | "pause"; readonly controller: AbortController } | undefined;
  readonly #headStart: HeadStart;
  readonly #host: LoopHost;

  constructor(host: LoopHost) {
    this.#host = host;
    this.#headStart = new HeadStart({
      ...host,
      setPendingRooms: (pendingRooms) => this.#setStatus({ ...this.#status, pendingRooms }),
    });
    this.currentRooms$ = this.#headStart.currentRooms$;
  }

  async run(signal: AbortSignal): Promise<void> {
    const { database } = this.#host;
    const unwatch = database.watch(
      query(
        (reader) => reader.get("sync", SINGLETON_KEY),
        (position = {}) => {
          // The cache may be dropped under a poll, whose answer would then be of no use.
          if (position.token !== this.#position.token) this.interrupt();
          this.#position = position;
        },
      ),
    );
    onOnline(() => this.interrupt(), signal);
    while (!signal.aborted) {
      try {
        if (!this.#isLive) await database.refresh();
        if (needsRepair(this.#position)) await repairCache(database, this.#host.encryption, signal);
        if (this.#isLive && this.#waiters.length === 0 && !this.#host.keepsPolling())
          await this.#pause(Infinity, signal);
        else await this.#step(signal);
      } catch (error) {
        if (!signal.aborted) await this.#recover(toError(error), signal);
      }
    }
    unwatch();
  }

  /** Resolves once all that the server has now is committed. */
  catchUp(): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#waiters.push({ resolve, reject, failures: 0 });
      this.interrupt();
    });
  }

  /** Ends a pause early, unless the server asked for it. */
  wake(): void {
    // Timers stop while a machine sleeps, so the watchdog has yet to notice that we are no longer live.
    const hasSlept = this.#isLive && Date.now() - this.#answeredAt > POLL_MS + GRACE_MS;
    if (hasSlept) this.#leaveLive({ status: "catching-up" });
    if (hasSlept || this.#waiting?.on === "pause") this.interrupt();
  }

  /** Ends the open poll or pause at once. */
  interrupt(): void {
    this.#waiting?.controller.abort();
  }

  async #step(signal: AbortSignal): Promise<void> {
    const host = this.#host;
    const position = this.#position;
    const since = position.token === this.#rejectedToken ? undefined : position.token;
    const headStart = this.#headStart;
    if (since === undefined && this.#isLive) this.#leaveLive({ status: "catching-up" });
    if (!this.#isLive && host.headStart && host.keepsPolling()) await headStart.start(since === undefined, signal);
    // A `catchUp` call that comes after this request needs a later one.
    const waiters = this.#waiters.length;
    const isPoll = this.#isLive && since !== undefined && waiters === 0 && !headStart.isAhead;

    const asked = Date.now();
    const response = await this.#ask(since, isPoll, signal);
    if (response === undefined) return;
    const batch: SyncBatch = {
      ...decodeSync(response, host.account.session.userId, host.report),
      alongside: (writer) => host.encryption?.storeSyncData(writer, response, since === undefined),
    };
    headStart.isOvertaken = true;
    const precondition = { login: host.account.login, position };
    const broadcast = await (since === undefined
      ? this.#commitFirst(precondition, response, batch, signal)
      : commitSync(host.database, precondition, batch));
    if (!broadcast) return;
    // Also with no head start of our own, since a tab that led before may have had one.
    if (!this.#isLive || headStart.isAhead) await headStart.finish();
    host.announce(broadcast);

    this.#failures = this.#timeouts = 0;
    this.#rejectedToken = undefined;
    if (since !== undefined) this.#rebuilds = 0;
    this.#isLive = true;
    this.#answeredAt = Date.now();
    this.#setStatus({ status: "live" });
    if (!isPoll) for (const waiter of this.#waiters.splice(0, waiters)) waiter.resolve();
    else if (batch.token === since && Date.now() - asked < SHORTEST_EMPTY_POLL_MS)
      await this.#pause(SHORTEST_EMPTY_POLL_MS, signal);
  }

  async #commitFirst(
    precondition: Precondition,
    response: unknown,
    batch: SyncBatch,
    signal: AbortSignal,
  ): Promise<Broadcast | undefined> {
    const host = this.#host;
    const { database, roomList } = host;
    try {
      if (batch.rooms.size > ROOMS_PER_TRANSACTION)
        roomList.showProvisional(await provisionalSummaries(response, batch, host.account.session.userId));
      return await commitFirstSync(database, precondition, batch, signal, (done, total) =>
        this.#setStatus({ status: "catching-up", progress: { done, total } }),
      );
    } finally {
      roomList.showProvisional([]);
    }
  }

  /** `undefined` if a poll was cut short. */
  #ask(since: string | undefined, isPoll: boolean, signal: AbortSignal): Promise<unknown> {
    // A catch-up that timed out gets longer the next time, or a slow server would never get to answer.
    const timeout =
      since === undefined ? FIRST_SYNC_MS : Math.min(FIRST_SYNC_MS, (POLL_MS + GRACE_MS) * (1 + this.#timeouts));
    return withAbort([signal], async (controller) => {
      if (isPoll) this.#waiting = { on: "poll", controller };
      try {
        return await this.#host.request(syncCall(since, isPoll, this.#host.presence()), {
          signal: controller.signal,
          retries: 0,
          timeout,
          maxBytes: LARGEST_SYNC,
          partsAt: ROOM_DEPTH,
        });
      } catch (error) {
        if (controller.signal.aborted) return undefined;
        const isRejected = hasErrcode(error, "M_UNKNOWN", "M_INVALID_PARAM", "M_UNKNOWN_POS") && error.status === 400;
        if (since === undefined || !isRejected) throw error;
        this.#rejectedToken = since;
        this.#host.report(
          new Error(`The server rejected our sync token, so the cache is being rebuilt.`, { cause: error }),
        );
        // Each first sync succeeds, so only this count can slow down a server that rejects every token it gives.
        this.#failures = this.#rebuilds++;
        if (this.#failures > 0) throw error;
        return undefined;
      } finally {
        this.#waiting = undefined;
      }
    });
  }

  async #recover(error: Error, signal: AbortSignal): Promise<void> {
    if (error instanceof ConnectionError && error.reason === "timeout") this.#timeouts++;
    const isLocked = [error, error.cause].some((cause) => hasErrcode(cause, "M_USER_LOCKED"));
    // Asking again soon would only download as much again, to the same end.
    const isCostly =
      "reason" in error && (error.reason === "too-large" || (error.reason === "full" && !this.#position.token));
    const delay = Math.max(
      backoff(++this.#failures, error),
      isLocked ? LOCKED_POLL_MS : 0,
      isCostly ? COSTLY_RETRY_MS : 0,
    );
    this.#leaveLive({ status: "offline", error, retryAt: Date.now() + delay });
    this.#waiters = this.#waiters.filter((waiter) => {
      const isOver = ++waiter.failures >= ATTEMPTS_WHEN_AWAITED || delay >= LOCKED_POLL_MS;
      if (isOver) waiter.reject(error);
      return !isOver;
    });
    await (retryAfterOf(error) === undefined ? this.#pause(delay, signal) : pause(delay, signal));
  }

  #leaveLive(status: SyncStatus): void {
    this.#isLive = false;
    this.#setStatus({ ...status, pendingRooms: this.#status.pendingRooms });
  }

  #setStatus(status: SyncStatus): void {
    this.#host.setStatus((this.#status = compact(status)));
  }

  #pause(ms: number, signal: AbortSignal): Promise<void> {
    return withAbort([signal], async (controller) => {
      this.#waiting = { on: "pause", controller };
      await pause(ms, controller.signal);
      this.#waiting = undefined;
    });
  }
}

function syncCall(since: string | undefined, isPoll: boolean, presence: Account["presence"]): Call<unknown> {
  const call = sync({
    filter: FILTER,
    since,
    timeout: isPoll ? POLL_MS : 0,
    use_state_after: true,
    set_presence: presence,
  });
  // Synapse knows the parameter only by its name from before the spec had it.
  return { ...call, query: { ...call.query, "org.matrix.msc4222.use_state_after": true } };
}
