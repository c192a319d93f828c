import { BehaviorSubject } from "rxjs";
import { hasErrcode, invalidAnswer, isTransient } from "../../http/errors.js";
import { backoff, pause, withAbort } from "../../http/waiting.js";
import { ACCOUNT } from "../../log/provisional-database.js";
import { isCreation, isStateEvent } from "../../protocol/events.js";
import { randomId } from "../../protocol/identifiers.js";
import { arrayAt, stringAt } from "../../protocol/json.js";
import type { Account } from "../../storage/records.js";
import type { Requester } from "../../stores/context.js";
import type { ProvisionalRooms, Step } from "./provisional-rooms.js";
import {
  accountDataIn,
  changedRoomsIn,
  FIRST_SCREEN,
  roomCountIn,
  roomIdsIn,
  slidingSyncCall,
  windowOf,
} from "./sliding-sync.js";

export interface HeadStartHost {
  readonly account: Account;
  readonly request: Requester;
  readonly provisionalRooms: ProvisionalRooms;
  presence(): Account["presence"];
  /** Has the other tabs take the step too. */
  share(step: Step): void;
  setPendingRooms(count: number): void;
}

/** The longest that a first `/sync` waits for the first screen. */
const FIRST_SCREEN_MS = 2000;
/** A catch-up that has not been answered in this time gets a head start. */
const SLOW_CATCH_UP_MS = 1000;
const POLL_MS = 20_000;
const GRACE_MS = 15_000;
const SHORTEST_POLL_MS = 100;
/** Widening takes the server from `/sync`. So the next step waits this many times as long as the last took, up to a limit. */
const [REST_FACTOR, LONGEST_REST_MS] = [10, 4000];
const LARGEST_STEP = 100;
/** An answer this large would only hold `/sync` up. */
const LARGEST_ANSWER = 4 * 2 ** 20;

/** Runs sliding sync in the leading tab while `/sync` is awaited. Any failure means only that there is no head start. */
export class HeadStart {
  /** The rooms whose state the server is keeping us up to date on. */
  readonly currentRooms$ = new BehaviorSubject<ReadonlySet<string>>(new Set());
  /** Some rooms are still provisional, because they are ahead of what the last sync stored. */
  isAhead = false;
  /** `/sync` has answered, and will soon list every room. */
  isOvertaken = false;
  #running: { readonly controller: AbortController; readonly done: Promise<void> } | undefined;
  #isUnsupported = false;
  #run = randomId();
  #steps = 0;
  /** The rooms, and `ACCOUNT`, that were sent after `/sync` was asked, and so may be newer than its answer. */
  readonly #late = new Set<string>();
  readonly #host: HeadStartHost;

  constructor(host: HeadStartHost) {
    this.#host = host;
  }

  /** Resolves when `/sync` should be asked. For a first sync that is after the first screen, which it would slow. */
  async start(isFirst: boolean, signal: AbortSignal): Promise<void> {
    this.isOvertaken = false;
    if (this.#running || this.#isUnsupported) return;
    const [controller, waiting] = [new AbortController(), new AbortController()];
    const done = withAbort([signal, controller.signal], async (polling) => {
      if (!isFirst) await pause(SLOW_CATCH_UP_MS, polling.signal);
      await this.#poll(isFirst, waiting, polling.signal).catch((error: unknown) => {
        this.#isUnsupported = !polling.signal.aborted && !isTransient(error);
      });
      this.#running = undefined;
      this.currentRooms$.next(new Set());
      waiting.abort();
    });
    this.#running = { controller, done };
    if (isFirst) await pause(FIRST_SCREEN_MS, waiting.signal);
    waiting.abort();
  }

  /**
   * Call it when a sync is committed. Stored rooms replace the provisional ones, except those that got something after
   * that sync was put together. The next sync has that too.
   */
  async finish(): Promise<void> {
    this.#running?.controller.abort();
    await this.#running?.done;
    const isFinal = this.isAhead && this.#late.size === 0;
    const keep = isFinal ? [] : await this.#host.provisionalRooms.aheadOfStored(this.#late);
    await this.#take({ keep });
    this.isAhead = keep.length > 0;
    this.#late.clear();
    if (!this.isAhead) [this.#run, this.#steps] = [randomId(), 0];
  }

  /** `waiting` is aborted once `/sync` has been asked. */
  async #poll(isFirst: boolean, waiting: AbortController, signal: AbortSignal): Promise<void> {
    const host = this.#host;
    const connection = randomId().slice(0, 16);
    const [listed, withState] = [new Set<string>(), new Set<string>()];
    let pos: string | undefined;
    let [size, count, widenAt, failures] = [FIRST_SCREEN, 0, Infinity, 0];
    while (!signal.aborted) {
      const asked = Date.now();
      const untilWidening = size < count && !this.isOvertaken ? widenAt - asked : Infinity;
      const isWidening = untilWidening < SHORTEST_POLL_MS;
      if (isWidening) size += Math.min(size, LARGEST_STEP);
      const timeout = isWidening || pos === undefined ? 0 : Math.min(POLL_MS, untilWidening);
      try {
        const call = slidingSyncCall({ connection, pos, size, timeout, presence: host.presence() });
        const options = { signal, retries: 0, timeout: timeout + GRACE_MS, maxBytes: LARGEST_ANSWER };
        const answer = await host.request(call, options);
        const [ids, rest] = [roomIdsIn(answer), Math.min((Date.now() - asked) * REST_FACTOR, LONGEST_REST_MS)];
        if (!(pos = stringAt(answer, "pos"))) throw invalidAnswer("A sliding sync answer", "pos");
        const isInWindow = windowOf(answer, size);
        const publishCurrent = (rooms: Iterable<string>): void =>
          this.currentRooms$.next(new Set([...rooms].filter(isInWindow)));
        publishCurrent(this.currentRooms$.value);
        const changed = changedRoomsIn(answer);
        if (accountDataIn(answer, host.account.session.userId).length > 0) changed.push(ACCOUNT);
        if (waiting.signal.aborted) for (const id of changed) this.#late.add(id);
        for (const id of ids) {
          listed.add(id);
          // Only the creation event shows that the server has sent the state, and so that none of it means encryption.
          const state = arrayAt(answer, "rooms", id, "required_state").filter(isStateEvent);
          if (state.some(isCreation)) withState.add(id);
        }
        const gained = changed.length > 0 ? await this.#take({ answer }) : 0;
        [count, failures] = [roomCountIn(answer), 0];
        // The list is in order of the newest event, so in a catch-up the rooms after unchanged ones are unchanged too.
        if (timeout === 0) widenAt = isFirst || gained > 0 ? Date.now() + rest : Infinity;
        if (isFirst && !this.isOvertaken) host.setPendingRooms(Math.max(0, count - listed.size));
        publishCurrent(withState);
        waiting.abort();
        // Keeps a server that ignores `timeout` from being asked in a hot loop.
        if (timeout > 0) await pause(asked + SHORTEST_POLL_MS - Date.now(), signal);
      } catch (error) {
        const isExpired = hasErrcode(error, "M_UNKNOWN_POS");
        if (listed.size === 0 || !(isExpired || isTransient(error))) throw error;
        this.currentRooms$.next(new Set());
        if (isExpired || pos === undefined) [pos, size] = (withState.clear(), [undefined, FIRST_SCREEN]);
        await pause(backoff(++failures, error), signal);
      }
    }
  }

  #take(change: Pick<Step, "answer" | "keep">): Promise<number> {
    const step = { login: this.#host.account.login, run: this.#run, index: this.#steps++, ...change };
    this.#host.share(step);
    return this.#host.provisionalRooms.take(step);
  }
}
