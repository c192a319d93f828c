import { Subscription } from "rxjs";
import { toError } from "../../http/errors.js";
import type { Direction } from "../../log/reducers/fill.js";
import { detachedLog, MAIN } from "../../log/room-log.js";
import { abortSignalOf } from "../../reactive/observe.js";
import { query } from "../../reactive/query.js";
import type { ChunkInfo } from "../../storage/records.js";
import type { Reader } from "../../storage/transaction.js";
import type { StoreContext } from "../context.js";
import { endsSooner, shortfall, withOlderItems } from "./handover.js";
import { History, isWithheld, LARGEST_PAGE, type GapRequest } from "./history.js";
import { MissingEvents } from "./missing-events.js";
import { chunkIndexFrom, hasMore, readWindow, type Bounds, type TimelineOptions, type Window } from "./window.js";

export interface Paging {
  readonly older: "idle" | "loading" | "end";
  readonly newer: "idle" | "loading" | "end";
  /** Why the last load failed. The next one clears it. */
  readonly error?: Error;
}

/** `window` is given only when it has changed. */
type Publish = (window: Window | undefined, paging: Paging, isLoaded: boolean) => void;

export const PAGE_SIZE = 30;
/** One call keeps loading while its pages add no visible item, up to this many. */
const MAX_STEPS = 25;

/** Drives a loaded timeline. It keeps the window up to date, and extends it from storage and from the server. */
export class Pager {
  readonly #subscription = new Subscription();
  readonly #history: History;
  readonly #missing: MissingEvents;
  readonly #loading = new Map<Direction, Promise<void>>();
  #options: TimelineOptions;
  #window: Window | undefined;
  #bounds: Bounds | undefined;
  #isStale = false;
  #error: Error | undefined;
  /** The room's epoch when we last tried to create the log. The epoch changes when the room's state is reset. */
  #openedFor: number | undefined;
  #opening: Promise<void> | undefined;
  #catchingUp: Promise<void> | undefined;
  /** The provisional window whose older items stay in view, while the stored room is paged as far. */
  #outgoing: Window | undefined;
  /** The IDs of the gaps that we have tried to fill without a call to `load`. */
  readonly #triedGaps = new Set<number>();
  readonly #context: StoreContext;
  readonly #roomId: string;
  readonly #publish: Publish;

  constructor(context: StoreContext, roomId: string, options: TimelineOptions, publish: Publish) {
    this.#context = context;
    this.#roomId = roomId;
    this.#publish = publish;
    this.#options = options;
    this.#history = new History(context, roomId, abortSignalOf(this.#subscription));
    this.#missing = new MissingEvents(this.#history, () => void this.#move(this.#bounds).catch(context.report));
    const view = query(
      (reader) => this.#read(reader),
      (show) => show(),
      () => this.#isStale,
    );
    this.#subscription.add(context.database.watch(view));
    this.#subscription.add(
      context.reconnects$.subscribe(() => {
        this.#missing.retry();
        this.#openedFor = undefined;
        this.#triedGaps.clear();
        this.#openIfNeeded();
        this.#catchUp();
        this.#show();
      }),
    );
  }

  close(): void {
    this.#subscription.unsubscribe();
  }

  /** Calls that overlap share one load. */
  load(direction: Direction, count: number): Promise<void> {
    const running = this.#loading.get(direction);
    if (running) return running;
    const load = this.#advance(direction, count)
      .catch((error: unknown) => {
        throw (this.#error = toError(error));
      })
      .finally(() => {
        this.#loading.delete(direction);
        this.#show();
      });
    this.#loading.set(direction, load);
    this.#error = undefined;
    this.#show();
    return load;
  }

  toLatest(): Promise<void> {
    this.#options = { ...this.#options, around: undefined };
    return this.#move(undefined);
  }

  async #read(reader: Reader): Promise<() => void> {
    const roomId = this.#roomId;
    const bounds = this.#bounds;
    const options = this.#options;
    const { unavailable } = this.#missing;
    const refused = unavailable.size;
    const { naming } = this.#context;
    const lastOutbox = this.#window?.isProvisional ? this.#window.outbox : undefined;
    const echoes = this.#window?.outbox.length ? this.#window.items : [];
    const sent = echoes.flatMap((item) => (item.kind === "event" && item.sendState === "sent" && item.eventId) || []);
    const window = await readWindow(reader, { ...options, roomId, bounds, unavailable, naming, lastOutbox, sent });
    return () => {
      // If the window was moved while we read, it stays stale for the read that follows.
      if (this.#bounds === bounds && this.#options === options && unavailable.size === refused) {
        this.#bounds = window.bounds;
        this.#isStale = false;
      }
      const previous = this.#window;
      this.#window = window;
      this.#openIfNeeded();
      this.#catchUp();
      if (previous?.isProvisional && !window.isProvisional && !this.#outgoing) void this.#takeOver(previous);
      this.#show(window);
      this.#missing.want(window.missing);
    };
  }

  #show(changed?: Window): void {
    const window = this.#window;
    const error = this.#error;
    if (this.#subscription.closed) return;
    const isBusy = !!(this.#opening ?? this.#catchingUp);
    const stateOf = (direction: Direction): Paging["older"] => {
      if (this.#loading.has(direction) || (isBusy && direction === "older")) return "loading";
      return !window || hasMore(window, direction) || (error && needsOpening(window)) ? "idle" : "end";
    };
    this.#publish(
      changed && this.#outgoing ? withOlderItems(changed, this.#outgoing) : changed,
      { older: stateOf("older"), newer: stateOf("newer"), ...(error && { error }) },
      !!window && !isBusy,
    );
  }

  /** Nothing of a provisional room is stored, so the history that it showed is fetched again. */
  async #takeOver(outgoing: Window): Promise<void> {
    this.#missing.retry();
    if (!this.#window || shortfall(this.#window, outgoing) === 0) return;
    this.#outgoing = outgoing;
    try {
      await this.#opening;
      // The bound is for an event that the stored room rightly lacks.
      for (let steps = 2 * (outgoing.high - outgoing.low + 3); steps > 0; steps--) {
        const count = shortfall(this.#window, outgoing);
        const size = Math.max(PAGE_SIZE, 2 * count);
        if (endsSooner(this.#window, outgoing)) await this.#stepNewer(this.#window, size);
        else if (count > 0 && hasMore(this.#window, "older")) await this.#stepOlder(this.#window, size);
        else break;
      }
    } catch (error) {
      this.#error = toError(error);
    }
    this.#outgoing = undefined;
    this.#show(this.#window);
  }

  #move(bounds: Bounds | undefined): Promise<void> {
    this.#bounds = bounds;
    this.#isStale = true;
    return this.#context.database.refresh();
  }

  /** A thread's log, or a detached log around a linked event, does not exist until it is first opened. */
  #openIfNeeded(): void {
    const window = this.#window;
    if (!window || !needsOpening(window) || this.#opening || this.#openedFor === window.epoch) return;
    // The failure is in `paging$`.
    this.#open().catch(() => undefined);
  }

  #open(): Promise<void> {
    const { thread, around } = this.#options;
    this.#openedFor = this.#window?.epoch;
    this.#error = undefined;
    const making = thread === undefined ? this.#openDetached(around) : this.#openThread(thread);
    const opening = making.catch((error: unknown) => {
      throw (this.#error = toError(error));
    });
    return (this.#opening = opening.finally(() => {
      this.#opening = undefined;
      this.#catchUp();
      this.#show();
    }));
  }

  /**
   * The linked event may turn out to be an edit or a reaction. Then its target, which can be far away, is opened too.
   */
  async #openDetached(link: string | undefined): Promise<void> {
    const tried = new Set<string>();
    const next = (): string | undefined =>
      this.#window && needsOpening(this.#window) ? this.#window.anchor?.id : undefined;
    for (let id = next(); id !== undefined && !tried.has(id); id = next()) {
      tried.add(id);
      try {
        await this.#history.openAround(id);
      } catch (error) {
        if (id === link) throw error;
        await this.#giveUp(id, error);
      }
    }
  }

  /** A thread is paged only from its end, so an anchor in it is reached page by page. */
  async #openThread(rootId: string): Promise<void> {
    if (this.#window?.chunks.length === 0) {
      await this.#history.openThread(rootId);
      const after = this.#window.chunks[0];
      if (after?.gap) {
        this.#triedGaps.add(after.gap.id);
        await this.#fill(after, "older", PAGE_SIZE);
      }
    }
    for (let steps = 0; steps < MAX_STEPS && this.#window?.isSeeking; steps++) {
      const { anchor, chunks } = this.#window;
      const after = chunks.findLast((info) => info.gap);
      if (anchor && !anchor.event) {
        await this.#history.fetchEvent(anchor.id).catch((error: unknown) => this.#giveUp(anchor.id, error));
      } else if (after) await this.#fill(after, "older", LARGEST_PAGE);
    }
  }

  /** Marks an event that the server refuses as unavailable, and reads the window again. Any other error is rethrown. */
  #giveUp(eventId: string, error: unknown): Promise<void> {
    if (!isWithheld(error)) throw error;
    this.#missing.unavailable.add(eventId);
    return this.#move(undefined);
  }

  /** Each gap in the room leaves a gap in an open thread, usually an empty one. These are filled automatically. */
  #catchUp(): void {
    if (this.#options.thread === undefined || this.#opening || this.#catchingUp || this.#loading.size > 0) return;
    const next = (): ChunkInfo | undefined => {
      const { chunks = [], low = 0, high = 0 } = this.#window ?? {};
      // A log that was created offline, or to find a receipt's event, may not have its first page yet.
      const isEmpty = chunks.every((info) => info.size === 0);
      return chunks.slice(isEmpty ? low : low + 1, high + 1).findLast((info) => info.gap);
    };
    const gap = next()?.gap;
    if (!gap || this.#triedGaps.has(gap.id) || this.#context.sync$.get().status !== "live") return;
    this.#triedGaps.add(gap.id);
    const fillAll = async (): Promise<void> => {
      for (let steps = 0, after = next(); after && steps < MAX_STEPS; steps++, after = next()) {
        await this.#history.fill(this.#requestFor(after, "older", LARGEST_PAGE), () => undefined);
        this.#error = undefined;
      }
    };
    // If it fails, the gap stays in view, and `loadOlder` tries again and says why.
    this.#catchingUp = fillAll()
      .catch(() => undefined)
      .finally(() => {
        this.#catchingUp = undefined;
        this.#show();
      });
  }

  async #advance(direction: Direction, count: number): Promise<void> {
    await this.#context.database.refresh();
    if (this.#opening) return this.#opening;
    if (this.#window && needsOpening(this.#window)) return this.#open();
    const before = new Set(this.#window?.items.map((item) => item.key));
    await this.#catchingUp;
    const hasGained = (): boolean =>
      !!this.#window?.items.some(
        (item) => item.kind === "event" && item.sendState === "confirmed" && !before.has(item.key),
      );
    for (
      let steps = 0;
      steps < MAX_STEPS && this.#window && hasMore(this.#window, direction) && !hasGained();
      steps++
    ) {
      await (direction === "older" ? this.#stepOlder(this.#window, count) : this.#stepNewer(this.#window, count));
    }
  }

  async #stepOlder({ chunks, low, high }: Window, count: number): Promise<void> {
    const fromDisk = (): Promise<void> => this.#widen("older", chunks[chunkIndexFrom(chunks, low, -1, count)]);
    const after = chunks.slice(low, high + 1).findLast((info) => info.gap && !this.#isDetachedEnd(info));
    if (!after) return fromDisk();
    try {
      await this.#fill(after, "older", count);
    } catch (error) {
      // Offline, what is stored beyond the gap is still worth showing.
      if (low === 0 || this.#subscription.closed) throw error;
      this.#error = toError(error);
      await fromDisk();
    }
  }

  #stepNewer({ chunks, high }: Window, count: number): Promise<void> {
    const after = chunks[Math.min(high + 1, chunks.length - 1)];
    if (after?.gap?.forward !== undefined) return this.#fill(after, "newer", count);
    const far = chunkIndexFrom(chunks, high, 1, count);
    const nextGap = chunks.findIndex((info, index) => index > high + 1 && index <= far && info.gap);
    return this.#widen("newer", chunks[nextGap < 0 ? far : nextGap - 1]);
  }

  #isDetachedEnd(info: ChunkInfo): boolean {
    return !!this.#window?.log.startsWith(detachedLog("")) && info === this.#window.chunks.at(-1);
  }

  #widen(direction: Direction, to: ChunkInfo | undefined): Promise<void> {
    const bounds = this.#bounds;
    return this.#move(bounds && to && { ...bounds, [direction === "older" ? "first" : "last"]: to.id, focus: to.id });
  }

  #requestFor(after: ChunkInfo, direction: Direction, count: number): GapRequest {
    return { log: this.#window?.log ?? MAIN, thread: this.#options.thread, after, direction, count };
  }

  #fill(after: ChunkInfo, direction: Direction, count: number): Promise<void> {
    const request = this.#requestFor(after, direction, count);
    return this.#history.fill(request, (added) => {
      const bounds = this.#bounds;
      const window = this.#window;
      const edge = direction === "older" ? added[0] : added.at(-1);
      if (bounds?.log !== request.log || !edge) return;
      const isBeyond =
        direction === "older"
          ? bounds.first === after.id
          : bounds.last !== undefined && window?.chunks[window.high + 1]?.id === after.id;
      this.#bounds = {
        ...bounds,
        focus: edge.id,
        ...(isBeyond && { [direction === "older" ? "first" : "last"]: edge.id }),
      };
    });
  }
}

function needsOpening({ log, chunks, epoch, isSeeking }: Window): boolean {
  return log !== MAIN && (chunks.length === 0 || isSeeking) && epoch !== undefined;
}
