import { PENDING } from "../../log/chunk-index.js";
import { memoize } from "../../protocol/memoize.js";

export interface Turn {
  readonly roomId: string;
  /** The terms of the chunk index under which to find the events: states, session IDs, senders and event IDs. */
  readonly terms: ReadonlySet<string>;
}

/**
 * What is to be decrypted, and which room is next. A watched room is served as soon as it is due. The others are served
 * as planned, and what comes for them later waits for the next plan, so that a run ends.
 */
export class DecryptionQueue {
  readonly #byRoom = new Map<string, Set<string>>();
  /** Terms for every encrypted room, each with the rooms that have had it already. */
  readonly #everywhere = new Map<string, Set<string>>();
  /** The rooms that may have got pending events since their last turn. */
  #waiting = new Set<string>();
  /** The next room is the last. */
  #planned: string[] = [];
  readonly #watched: () => readonly string[];

  /** `watched` lists the most urgent room first. */
  constructor(watched: () => readonly string[]) {
    this.#watched = watched;
  }

  add(roomId: string, terms: Iterable<string>): void {
    const queued = memoize(this.#byRoom, roomId, () => new Set<string>());
    for (const term of terms) queued.add(term);
  }

  addEverywhere(terms: readonly string[]): void {
    for (const term of terms) this.#everywhere.set(term, new Set());
  }

  setWaiting(roomIds: readonly string[]): void {
    this.#waiting = new Set(roomIds);
  }

  /** Whether `spread` has anything to do. */
  get needsEveryRoom(): boolean {
    return this.#everywhere.size > 0;
  }

  /** Gives each encrypted room the terms that are for all of them. */
  spread(roomIds: readonly string[]): void {
    for (const roomId of roomIds) {
      const terms = this.#owedTo(roomId);
      if (terms.length > 0) this.add(roomId, terms);
    }
    this.#everywhere.clear();
  }

  /** Lines up the rooms that are due, so that those at the top of the room list come first. */
  plan(activity: (roomId: string) => number): void {
    this.#planned = [...this.#byRoom.keys()].sort((a, b) => activity(a) - activity(b));
  }

  /** Whether a watched room is due. With `current`, only that room and those more urgent than it count. */
  hasUrgent(current?: string): boolean {
    const watched = this.#watched();
    const rank = current === undefined ? -1 : watched.indexOf(current);
    return watched.slice(0, rank < 0 ? undefined : rank + 1).some((roomId) => this.#isDue(roomId));
  }

  take(): Turn | undefined {
    const roomId = this.#watched().find((watched) => this.#isDue(watched)) ?? this.#nextPlanned();
    if (roomId === undefined) return undefined;
    const terms = this.#byRoom.get(roomId) ?? new Set<string>();
    this.#byRoom.delete(roomId);
    if (this.#waiting.delete(roomId)) terms.add(PENDING);
    for (const term of this.#owedTo(roomId)) {
      terms.add(term);
      this.#everywhere.get(term)?.add(roomId);
    }
    return { roomId, terms };
  }

  /** Queues the rest of a turn that gave way, ahead of the other planned rooms. */
  putBack(roomId: string, terms: Iterable<string>): void {
    this.add(roomId, terms);
    this.#planned.push(roomId);
  }

  #nextPlanned(): string | undefined {
    let roomId = this.#planned.pop();
    while (roomId !== undefined && !this.#byRoom.has(roomId)) roomId = this.#planned.pop();
    return roomId;
  }

  #isDue(roomId: string): boolean {
    return this.#byRoom.has(roomId) || this.#waiting.has(roomId) || this.#owedTo(roomId).length > 0;
  }

  #owedTo(roomId: string): string[] {
    return [...this.#everywhere].flatMap(([term, served]) => (served.has(roomId) ? [] : term));
  }
}
